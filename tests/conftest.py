import os

import pytest
from hypothesis import HealthCheck, settings

from benchmarks.common.data import FOLDER_VARIABLE

pytest_plugins = ["tests.support.browser", "tests.support.servers"]

# The same examples on every run, and no verdict that depends on how busy the machine is.
settings.register_profile(
    "repeatable", derandomize=True, database=None, deadline=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("repeatable")


@pytest.fixture(autouse=True, scope="session")
def _no_options_from_the_developers_shell():
    with pytest.MonkeyPatch.context() as patch:
        for name in list(os.environ):
            if name.startswith("DAYRUNNER_") and not name.startswith(("DAYRUNNER_TEST_", FOLDER_VARIABLE)):
                patch.delenv(name)
        yield
