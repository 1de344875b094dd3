import pytest

from dayrunner_hosts.osrm import network
from tests.support import osrm


def _serve(*arguments):
    try:
        with osrm.serving(*arguments) as url:
            yield url
    except osrm.UnavailableError as cause:
        pytest.skip(f"OSRM cannot be had: {cause}")


@pytest.fixture(scope="module")
def car_server():
    yield from _serve("car")


@pytest.fixture
def foot_server():
    """It also takes only small tables."""
    yield from _serve("foot", "--max-table-size", "7")


@pytest.fixture
def proxy(car_server):
    with osrm.Proxy(car_server) as proxy:
        yield proxy


@pytest.fixture(autouse=True)
def _nothing_cached():
    """A port may come round again, and the cache goes by URL."""
    network._network_at.cache_clear()
