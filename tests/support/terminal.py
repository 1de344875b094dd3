"""The command line, run in the test's own process."""

from click.testing import CliRunner

from dayrunner.cli import main


def invoke(*arguments, **environment):
    """A bug's exception is raised rather than turned into an exit code."""
    return CliRunner().invoke(main, list(map(str, arguments)), env=environment, catch_exceptions=False)


def contents(folder):
    """Every file below a folder, by its relative path."""
    return {str(path.relative_to(folder)): path.read_bytes() for path in folder.rglob("*") if path.is_file()}
