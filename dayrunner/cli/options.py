"""Options that mean the same in every command that has them."""

import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

CommandFunction = Callable[..., Any]
Decorator = Callable[[CommandFunction], CommandFunction]


def _as_mapping(ctx: click.Context, option: click.Parameter, pairs: tuple[str, ...]) -> dict[str, str]:
    settings = {}
    for pair in pairs:
        key, equals, value = pair.partition("=")
        if not equals or not key.strip():
            raise click.BadParameter(f"{pair!r} is not of the form KEY=VALUE")
        settings[key.strip()] = value.strip()
    return settings


source = click.argument("source", metavar="SCENARIO", type=click.Path(path_type=Path))

strategy = click.option("--strategy", metavar="NAME", help="Routing strategy; see `dayrunner strategies`.")

waiting = click.option("--waiting", metavar="NAME", help="Waiting rule; see `dayrunner strategies`.")


def settings_of(help: str, flag: str = "--set", name: str = "options") -> Decorator:
    return click.option(flag, name, metavar="KEY=VALUE", multiple=True, callback=_as_mapping, help=help)


settings = settings_of(
    "A setting of the strategy or the waiting rule; waiting.KEY if both have it. Repeatable."
)

seed = click.option(
    "--seed", type=click.IntRange(0, 2**63 - 1), default=0, metavar="N", help="Seed of all randomness."
)

skip_bad_rows = click.option(
    "--skip-bad-rows", is_flag=True, help="Go on past a request that cannot be read; it ends as rejected."
)


def number(*names: str, within: click.ParamType, default: int, help: str, metavar: str = "N") -> Decorator:
    return click.option(*names, type=within, default=default, show_default=True, metavar=metavar, help=help)


def out(default: str | None = None) -> Decorator:
    """The option `--out`, which is required unless it has a default."""
    presence: dict[str, Any] = {"default": default, "show_default": True} if default else {"required": True}
    return click.option(
        "--out", type=click.Path(path_type=Path), metavar="DIR", help="Folder to write to.", **presence
    )


operation = click.option("--operation", metavar="ID", help="Which operation, if the journal holds several.")


class FiniteRange(click.FloatRange):
    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        number = super().convert(value, param, ctx)
        return self.fail("nan is not a number", param, ctx) if math.isnan(number) else number


day = click.option(
    "--day",
    type=click.DateTime(["%Y-%m-%d"]),
    callback=lambda ctx, option, moment: moment and moment.date(),
    metavar="DATE",
    help="Only this local date of a journal, as 2026-03-16.",
)


def geocoder(required: bool = False) -> Decorator:
    name = click.option(
        "--geocoder",
        required=required,
        metavar="URL|NAME",
        help="Look addresses up here: a Nominatim server's URL, or geopy's name for a service.",
    )
    options = settings_of(
        "An argument of that service, such as api_key. Repeatable.", "--geocoder-option", "geocoder_options"
    )
    rate = number("--geocoder-rate", within=FiniteRange(0.01, 1_000), default=1, help="Calls a second.")
    return lambda command: name(options(rate(command)))
