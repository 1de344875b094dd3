"""Options that mean the same in every command that has them."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import click

_Command = TypeVar("_Command", bound=Callable[..., Any])


def _as_mapping(ctx: click.Context, option: click.Parameter, pairs: tuple[str, ...]) -> dict[str, str]:
    settings = {}
    for pair in pairs:
        key, equals, value = pair.partition("=")
        if not equals or not key.strip():
            raise click.BadParameter(f"{pair!r} is not of the form KEY=VALUE")
        settings[key.strip()] = value.strip()
    return settings


strategy = click.option("--strategy", metavar="NAME", help="Routing strategy; see `dayrunner strategies`.")

waiting = click.option("--waiting", metavar="NAME", help="Waiting rule; see `dayrunner strategies`.")


def settings_of(help: str, flag: str = "--set", name: str = "options") -> Callable[[_Command], _Command]:
    return click.option(flag, name, metavar="KEY=VALUE", multiple=True, callback=_as_mapping, help=help)


settings: Callable[[Any], Any] = settings_of(
    "A setting of the strategy or the waiting rule; waiting.KEY if both have it. Repeatable."
)

seed = click.option(
    "--seed", type=click.IntRange(0, 2**63 - 1), default=0, metavar="N", help="Seed of all randomness."
)

skip_bad_rows = click.option(
    "--skip-bad-rows", is_flag=True, help="Go on past a request that cannot be read; it ends as rejected."
)


def port(default: int | None) -> Callable[[_Command], _Command]:
    return click.option(
        "--port",
        type=click.IntRange(0, 65_535),
        default=default,
        show_default=True,
        metavar="N",
        help="Port to answer HTTP on.",
    )


def out(default: str | None = None) -> Callable[[_Command], _Command]:
    """Required, unless it has a default."""
    presence: dict[str, Any] = {"default": default, "show_default": True} if default else {"required": True}
    return click.option(
        "--out", type=click.Path(path_type=Path), metavar="DIR", help="Folder to write to.", **presence
    )


operation = click.option("--operation", metavar="ID", help="Which operation, if the journal holds several.")
