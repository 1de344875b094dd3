import pytest
from click.testing import CliRunner

from dayrunner.cli import main
from tests.support.order_files import DEPOT


@pytest.fixture
def plan(tmp_path):
    """Runs `dayrunner plan` on the content, into the folder `out`."""

    def run(content, *options, name="orders.csv", vehicles=2, exit_code=0):
        (path := tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        usual = ["--depot", DEPOT, "--vehicles", str(vehicles), "--out", str(tmp_path / "out")]
        answer = CliRunner().invoke(main, ["plan", str(path), *usual, *options], catch_exceptions=False)
        assert answer.exit_code == exit_code, answer.output
        return answer.output

    return run


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"
