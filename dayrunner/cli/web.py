"""Options of the commands that answer HTTP."""

import functools
from collections.abc import Callable
from typing import Any

import click

from dayrunner.cli import options as shared

DEFAULT_PORT = 8000

_Command = Callable[..., Any]


def listen_options(command: _Command) -> _Command:
    """Adds `host`, `port`, `token` and `log_level`."""
    for option in (
        click.option(
            "--log-level",
            type=click.Choice(["debug", "info", "warning", "error"], case_sensitive=False),
            default="info",
            show_default=True,
        ),
        click.option(
            "--token",
            metavar="SECRET",
            help="The operator's token. Prefer DAYRUNNER_TOKEN: other users can read a command line.",
        ),
        shared.port(DEFAULT_PORT),
        click.option(
            "--host",
            default="127.0.0.1",
            show_default=True,
            metavar="ADDRESS",
            help="Address to listen on. Any but loopback needs a token.",
        ),
    ):
        command = option(command)
    return command


def web_options(command: _Command) -> _Command:
    """Adds `web`, the `WebOptions` of the API and the map."""

    @click.option("--tiles", metavar="URL", help="Tile server for the map, with {z}, {x} and {y}.")
    @click.option("--tiles-credit", default="", metavar="TEXT", help="The credit that its licence asks for.")
    @click.option(
        "--rate-limit",
        type=click.IntRange(1, 10**9),
        metavar="N",
        help="The operator's API calls a second, each item of a list counted.  [default: 5000]",
    )
    @functools.wraps(command)
    def with_web(tiles: str | None, tiles_credit: str, rate_limit: int | None, **others: Any) -> Any:
        from dayrunner_monitor.options import DEFAULT_RATE_LIMIT, WebOptions

        web = WebOptions(tiles=tiles, tiles_credit=tiles_credit, rate_limit=rate_limit or DEFAULT_RATE_LIMIT)
        return command(web=web, **others)

    return with_web
