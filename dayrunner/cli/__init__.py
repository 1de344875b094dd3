"""The `dayrunner` command. Only the subcommand that is asked for gets imported, so `--help` is quick."""

import atexit
import gc
from importlib import import_module
from typing import Any

import click

COMMANDS = {
    "demo": ("demo", "Dispatch a generated city day, beside a baseline."),
    "plan": ("plan", "Turn one file of orders into routes, with sheets for the drivers."),
    "run": ("run", "Replay a scenario in one process."),
    "compare": ("compare", "Replay one day under several strategies, with the hindsight plan."),
    "report": ("report", "Write a run's outputs again from its journal."),
    "verify": ("verify", "Check a run's outputs against its scenario and the rules."),
    "strategies": ("strategies", "List the strategies and waiting rules, with their settings."),
    "check": ("check", "List every fault in a scenario."),
    "geocode": ("geocode", "Look up a scenario's addresses."),
    "import": ("importing", "Turn a public format into a scenario."),
    "generate": ("generating", "Write a synthetic scenario."),
    "bounds": ("bounds", "Bound the fleet size that a scenario needs."),
    "tune": ("tune", "Search a strategy's settings on a scenario's history."),
    "serve": ("serve", "Run the live system in one process: HTTP API, board, metrics."),
    "service": ("service", "Run one service on Kafka."),
    "replay": ("replay", "Stream a scenario to the services on Kafka."),
    "export": ("export", "Copy an operation's journal from Kafka to a file."),
    "archive": ("archive", "Move old days out of a live journal, into files."),
    "topics": ("topics", "Print the commands that make the Kafka topics and grant the rights."),
}
"""By name: the module here that defines its `command`, and its line in `--help`."""
REPLAYING = ("demo", "plan", "run", "compare", "tune")
OBJECTS_BETWEEN_COLLECTIONS = 200_000
"""A replay makes few reference cycles, and at Python's usual rate spends a tenth of its time seeking them."""


class BadInput(click.ClickException):
    exit_code = 2


class _LazyGroup(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        command: click.Command = import_module(f"{__name__}.{COMMANDS[cmd_name][0]}").command
        _read_options_from_environment(command)
        return command

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl([(name, line) for name, (_, line) in COMMANDS.items()])

    def invoke(self, ctx: click.Context) -> Any:
        """Turn what a user can put right into a message. Anything else is a bug and keeps its traceback."""
        try:
            return super().invoke(ctx)
        except (click.exceptions.Exit, click.ClickException, BrokenPipeError):
            raise
        except Exception as error:
            from dayrunner_core.errors import InputError, JournalError

            if isinstance(error, InputError):
                raise BadInput(str(error)) from None
            if isinstance(error, JournalError | OSError):
                raise click.ClickException(str(error)) from None
            raise


def _read_options_from_environment(command: click.Command) -> None:
    """Click's own prefix would put the subcommand into the name, as in DAYRUNNER_RUN_SEED."""
    for option in command.params:
        if isinstance(option, click.Option) and option.envvar is None:
            option.envvar = "DAYRUNNER_" + max(option.opts, key=len).lstrip("-").replace("-", "_").upper()


@click.group(
    "dayrunner",
    cls=_LazyGroup,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
    epilog="Every option is also read from DAYRUNNER_<OPTION>. "
    "Exit codes: 0 done, 2 bad input or usage, 1 anything else.",
)
@click.version_option(package_name="dayrunner")
@click.pass_context
def main(context: click.Context) -> None:
    """Dispatch for courier operations. Start with `dayrunner demo`."""
    if context.invoked_subcommand in REPLAYING:
        gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)
        atexit.register(gc.freeze)  # Spares the last collection, of everything that was imported.
