"""The fixtures `http`, `operator` and `city`: servers on a thread, and an operation on one."""

import pytest

from tests.support.serving import TOKEN, Operation, serve_on_thread


@pytest.fixture(scope="module")
def http(tmp_path_factory):
    """A client of a server with no token."""
    with serve_on_thread(tmp_path_factory.mktemp("open")) as client:
        yield client


@pytest.fixture(scope="module")
def operator(tmp_path_factory):
    """A client of a server with a token, who has it."""
    with serve_on_thread(tmp_path_factory.mktemp("guarded"), token=TOKEN) as client:
        yield client


@pytest.fixture
def city(http):
    """A fresh operation, with one courier at 0 km and one at 50."""
    return Operation(http).open(near=0, far=50)
