"""Li and Lim's 56 small instances, static and by distance alone: `python -m benchmarks.li_lim`."""

import time
from fnmatch import fnmatch
from functools import partial
from typing import NamedTuple

import click
import numpy as np

from benchmarks.common.data import PublicData, data_option
from benchmarks.common.runs import Runner
from benchmarks.common.statistics import ratio
from benchmarks.common.timing import timed_run
from dayrunner.cli import options as shared
from dayrunner.importers import import_file
from dayrunner.runs.wiring import Options, deciders
from dayrunner_core.errors import InputError
from dayrunner_core.inputs.scenario import Scenario
from dayrunner_core.travel.base import seconds_for
from dayrunner_core.travel.geometric import Geometric

OURS, PEER = "foresight", "pyvrp"
PILOT_ITERATIONS_PER_S = 100
TARGET_SHARE, MIN_SHARE = 0.95, 0.85
"""Of the time limit: what calibration aims for, and the least that it accepts."""
MAX_ATTEMPTS = 4
TIE_KM = 0.05


class Solved(NamedTuple):
    km: float
    vehicles: int
    cpu_s: float


def solve_ours(scenario: Scenario, limit_s: float, options: Options, seed: int) -> Solved:
    """Scales the iterations until a run nearly fills the limit, or else takes the longest run within it."""
    iterations, within = max(round(PILOT_ITERATIONS_PER_S * limit_s), 1), []
    for _ in range(1 + MAX_ATTEMPTS):
        settings = {"threads": 1, "iterations": iterations, **options}
        result, _, cpu_s = timed_run(scenario, OURS, "drive-first", settings, seed)
        summary = result.summary
        if summary.served < summary.requests or summary.late:
            raise click.ClickException(f"{summary.name}: {OURS} did not serve every request on time")
        solved = Solved(summary.distance_km, summary.vehicles_used, cpu_s)
        if "iterations" in options or MIN_SHARE * limit_s <= cpu_s <= limit_s:
            return solved
        within += [solved] * (cpu_s <= limit_s)
        iterations = max(int(iterations * TARGET_SHARE * limit_s / cpu_s), 1)
    if not within:
        raise click.ClickException(f"{scenario.settings.name}: no run of {OURS} fits in {limit_s:g} s")
    return max(within, key=lambda solved: solved.cpu_s)


def solve_with_pyvrp(scenario: Scenario, limit_s: float, seed: int) -> Solved:
    """With its defaults and no warm start. As for ours, metres are rounded and seconds rounded up."""
    import pyvrp

    settings, travel = scenario.settings, Geometric(scenario.settings.travel)
    shift = scenario.shifts[0].resolve(settings)
    requests = [row.resolve(settings, shift.starts_at) for row in scenario.requests]
    places = [shift.start, *(place for r in requests for place in (r.pickup, r.delivery) if place)]
    metres = travel.table(places, "").metres.astype(np.int64)
    since = np.array([shift.starts_at, shift.starts_at, 0])
    data = pyvrp.ProblemData(
        locations=[pyvrp.Location(*place) for place in places],
        clients=[],
        shipments=[
            pyvrp.Shipment(
                2 * number + 1,
                2 * number + 2,
                *(request.window("pickup") - since),
                *(request.window("delivery") - since),
                amount=[round(request.load[""])],
            )
            for number, request in enumerate(requests)
        ],
        depots=[pyvrp.Depot(0)],
        vehicle_types=[
            pyvrp.VehicleType(
                len(scenario.shifts), [round(shift.capacity[""])], tw_late=shift.ends_at - shift.starts_at
            )
        ],
        distance_matrices=[metres],
        duration_matrices=[np.vectorize(seconds_for)(metres, travel.pace(shift))],
    )
    began = time.process_time()
    best = pyvrp.solve(data, lambda _: time.process_time() - began > limit_s, seed, collect_stats=False).best
    if not best.is_feasible():
        raise click.ClickException(f"{settings.name}: PyVRP found no feasible solution in {limit_s:g} s")
    return Solved(best.distance() / 1000, best.num_routes(), time.process_time() - began)


def _solve(solver: str, scenario: Scenario, limit_s: float, options: Options, seed: int) -> Solved:
    if solver == OURS:
        return solve_ours(scenario, limit_s, options, seed)
    return solve_with_pyvrp(scenario, limit_s, seed)


def _solve_named(
    name: str, data: PublicData, solvers: list[str], limit_s: float, options: Options, seed: int
) -> list[Solved]:
    scenario = import_file("li-lim", data.path(f"li-lim/{name}.txt"))
    found = [_solve(solver, scenario, limit_s, options, seed) for solver in solvers]
    click.echo(f"{name}: " + ", ".join(f"{solved.km:,.2f}" for solved in found), err=True)
    return found


@click.command()
@data_option
@click.option("--only", "patterns", multiple=True, metavar="PATTERN", help="Such as 'lr2*'. Repeatable.")
@click.option("--solver", type=click.Choice([OURS, PEER]), help="Run this one alone.")
@click.option("--seconds", type=click.FloatRange(0.01, 25), default=2.0, help="CPU time for each instance.")
@click.option("--jobs", type=click.IntRange(1), default=1, help="Instances to solve at once.")
@shared.settings_of(f"A setting of {OURS}. Setting iterations turns the calibration off. Repeatable.")
@shared.seed
def main(
    data: PublicData,
    patterns: tuple[str, ...],
    solver: str | None,
    seconds: float,
    jobs: int,
    options: dict[str, str],
    seed: int,
) -> None:
    """Prints a Markdown table. Both solvers are held to CPU time, so a busy machine matters little."""
    known = {name: row for name, row in data.reference("li-lim").items() if "_" not in name}
    names = [name for name in known if any(fnmatch(name, pattern) for pattern in patterns or ["*"])]
    if not names:
        raise click.BadParameter("matches no instance", param_hint="--only")
    solvers = [solver] if solver else [OURS, PEER]
    try:
        for name in solvers:
            deciders(name, None, options if name == OURS else {})
    except InputError as error:
        raise click.UsageError(str(error)) from None
    solve = partial(_solve_named, data=data, solvers=solvers, limit_s=seconds, options=options, seed=seed)
    with Runner(jobs) as runner:
        found = np.array(runner.map(solve, names))
    _print(names, [float(known[name]["distance"]) for name in names], solvers, found)


def _print(names: list[str], best_km: list[float], solvers: list[str], found: np.ndarray) -> None:
    """`found` is by instance, solver and field of `Solved`."""
    headings = "".join(f" `{solver}` km | vehicles | CPU s |" for solver in solvers)
    click.echo(f"| instance | best known with fewest vehicles |{headings}")
    click.echo("|---" + "|--:" * (1 + 3 * len(solvers)) + "|")
    for name, known_km, row in [
        *zip(names, best_km, found, strict=True),
        ("mean", np.mean(best_km), found.mean(0)),
    ]:
        cells = "".join(f" {km:,.2f} | {vehicles:.3g} | {cpu_s:.2f} |" for km, vehicles, cpu_s in row)
        click.echo(f"| {name} | {known_km:,.2f} |{cells}")
    if len(solvers) == 2:
        ours, theirs = found[:, :, 0].T
        share = ratio(ours, theirs)
        shorter, longer = int(sum(ours < theirs - TIE_KM)), int(sum(ours > theirs + TIE_KM))
        click.echo(
            f"\n`{OURS}` ÷ `{PEER}`: {share.value:.4f} ± {share.margin:.4f}. "
            f"Shorter on {shorter}, equal on {len(names) - shorter - longer}, longer on {longer}."
        )


if __name__ == "__main__":
    main()
