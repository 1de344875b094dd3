"""Options of the commands that answer HTTP."""

import functools
from typing import Any

import click

from dayrunner.cli.options import CommandFunction, number

_host = click.option(
    "--host",
    default="127.0.0.1",
    show_default=True,
    metavar="ADDRESS",
    help="Address to listen on. Any but loopback needs a token.",
)
_port = number("--port", within=click.IntRange(0, 65_535), default=8000, help="Port to answer HTTP on.")
_token = click.option(
    "--token",
    metavar="SECRET",
    help="The operator's token. Prefer DAYRUNNER_TOKEN: other users can read a command line.",
)
_LEVELS = click.Choice(["debug", "info", "warning", "error"], case_sensitive=False)
_log_level = click.option("--log-level", type=_LEVELS, default="info", show_default=True)


def listen_options(command: CommandFunction) -> CommandFunction:
    return _host(_port(_token(_log_level(command))))


def web_options(command: CommandFunction) -> CommandFunction:
    """Pass the command `web`, the `WebOptions` of the API, the pages and the webhooks."""

    @click.option("--tiles", metavar="URL", help="Tile server for the map, with {z}, {x} and {y}.")
    @click.option("--tiles-credit", default="", metavar="TEXT", help="The tile server's attribution text.")
    @click.option(
        "--rate-limit",
        type=click.IntRange(1, 10**9),
        metavar="N",
        help="The operator's API calls a second, each item of a list counted.  [default: 5000]",
    )
    @click.option("--public-url", metavar="URL", help="Where couriers' and customers' links lead.")
    @click.option(
        "--webhook-allow",
        default="",
        metavar="URLS",
        help="What a webhook's URL may begin with; commas between.",
    )
    @functools.wraps(command)
    def with_web(
        tiles: str | None,
        tiles_credit: str,
        rate_limit: int | None,
        public_url: str | None,
        webhook_allow: str,
        **others: Any,
    ) -> Any:
        from dayrunner_web.options import DEFAULT_RATE_LIMIT, WebOptions

        web = WebOptions(
            tiles=tiles,
            tiles_credit=tiles_credit,
            rate_limit=rate_limit or DEFAULT_RATE_LIMIT,
            public_url=public_url or None,
            webhook_allow=tuple(webhook_allow.replace(",", " ").split()),
        )
        return command(web=web, **others)

    return with_web
