from pathlib import Path

import click

from dayrunner.cli import options as shared
from dayrunner.cli.terminal import showing_progress


@click.command("demo")
@shared.out("dayrunner-demo")
@shared.strategy
@shared.waiting
@shared.settings
@shared.seed
def command(out: Path, strategy: str | None, waiting: str | None, options: dict[str, str], seed: int) -> None:
    """Generate a city day, dispatch it, print the result beside a baseline, and write the report."""
    from dayrunner.cli.printing import print_comparison
    from dayrunner.generators import generate
    from dayrunner.outputs import REPORT
    from dayrunner.outputs.folder import replacing
    from dayrunner.outputs.results import Comparison
    from dayrunner.runs.comparison import BASELINE
    from dayrunner.runs.single import run
    from dayrunner.scenarios import save

    with showing_progress() as progress, replacing(out) as folder:
        progress("Generating a city day", 0, 0)
        scenario = generate("city", seed)
        save(scenario, folder / "scenario")
        result = run(scenario, strategy, waiting, options, seed, folder, progress)
        baseline_strategy, baseline_waiting = BASELINE.split("+")
        baseline = run(scenario, baseline_strategy, baseline_waiting, seed=seed, progress=progress)
    runs = {f"by hand ({baseline.summary.strategy})": baseline, result.summary.strategy: result}
    print_comparison(Comparison(runs=runs))
    click.echo(f"\nReport:   {out / REPORT}\nScenario: {out / 'scenario'}")
