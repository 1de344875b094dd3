from pathlib import Path
from typing import Any

import click

from dayrunner.cli import options as shared
from dayrunner.cli.web import listen_options, web_options


@click.command("serve")
@click.option(
    "--data",
    type=click.Path(path_type=Path),
    default="dayrunner-data",
    show_default=True,
    metavar="DIR",
    help="Folder for the journal. One process at a time may use it.",
)
@shared.strategy
@shared.waiting
@shared.settings
@click.option("--shadow", metavar="STRATEGY", help="Also plan with this strategy, for the metrics alone.")
@shared.settings_of("A setting of the shadow's strategy. Repeatable.", "--shadow-set", "shadow_options")
@listen_options
@web_options
@click.option("--demo", is_flag=True, help="Play a generated city day on a simulated fleet.")
@click.option(
    "--play", type=click.Path(path_type=Path), metavar="SCENARIO", help="Play this scenario instead."
)
@shared.number(
    "--speed",
    within=shared.FiniteRange(0, 100_000, min_open=True),
    default=60,
    help="Play the day at N times real time.",
)
@shared.seed
def command(
    shadow: str | None,
    shadow_options: dict[str, str],
    host: str,
    port: int,
    log_level: str,
    demo: bool,
    play: Path | None,
    speed: float,
    seed: int,
    **server_fields: Any,
) -> None:
    """Run the live system in one process: HTTP API, pages, webhooks and metrics.

    To swap the strategy or the waiting rule, start it again on the same data with the new one.
    """
    import asyncio

    from dayrunner_hosts.http import listen, new_event_loop
    from dayrunner_hosts.logs import configure_logs

    if shadow_options and not shadow:
        raise click.UsageError("--shadow-set needs --shadow")
    configure_logs("serve", log_level)
    with listen(host, port, server_fields["token"]) as listener:
        from dayrunner.generators import generate
        from dayrunner.runs.sources import as_scenario
        from dayrunner.serving.demo import Play
        from dayrunner.serving.server import Server
        from dayrunner_routing import Routing

        scenario = as_scenario(play) if play else generate("city", seed, {"noise": 0.2}) if demo else None
        shadowing = Routing.named(shadow, shadow_options) if shadow else None
        server = Server(
            shadow=shadowing, play=Play(scenario, speed, seed) if scenario else None, **server_fields
        )
        with asyncio.Runner(loop_factory=new_event_loop) as runner:
            runner.run(server.run_until_signalled(listener))
