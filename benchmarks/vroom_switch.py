"""Generated VROOM inputs, solved by pyvroom and by Dayrunner: tasks served, cost and rules broken."""

import json
import tempfile
from pathlib import Path
from typing import NamedTuple

import click
import vroom

import dayrunner
from benchmarks.vroom_inputs import Json, broken_rules, generated_input
from dayrunner_routing.strategies.peers.vroom import ALL_SEARCHES


class BothSolutions(NamedTuple):
    ours: Json
    theirs: Json


def solve_both(problem: Json, folder: Path) -> BothSolutions:
    (path := folder / "input.json").write_text(json.dumps(problem))
    scenario = dayrunner.import_file("vroom", path)
    ours = dayrunner.vroom_solution(scenario, dayrunner.run(scenario), path)
    theirs = vroom.Input.from_json(path).solve(exploration_level=5, nb_threads=ALL_SEARCHES).to_dict()
    return BothSolutions(ours, theirs)


def orders_served(solution: Json) -> int:
    """A shipment counts once."""
    return sum(step["type"] in ("job", "pickup") for route in solution["routes"] for step in route["steps"])


@click.command()
@click.option("--inputs", default=20, show_default=True)
@click.option("--first-seed", default=0, show_default=True)
def main(inputs: int, first_seed: int) -> None:
    click.echo("| seed | served | by pyvroom | cost | pyvroom's | rules broken |\n|---|---|---|---|---|---|")
    for seed in range(first_seed, first_seed + inputs):
        with tempfile.TemporaryDirectory() as folder:
            both = solve_both(problem := generated_input(seed), Path(folder))
        figures = *map(orders_served, both), *(solution["summary"]["cost"] for solution in both)
        click.echo(
            f"| {seed} | {' | '.join(map(str, figures))} | {', '.join(broken_rules(problem, both.ours))} |"
        )


if __name__ == "__main__":
    main()
