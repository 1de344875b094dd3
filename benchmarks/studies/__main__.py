from importlib import import_module

import click

from benchmarks.common.data import PublicData, data_option
from benchmarks.studies import PAPERS
from benchmarks.studies.study import COLUMNS, Study


@click.command()
@click.option("--quick", is_flag=True, help="Fewer instances: under 10 minutes on one core.")
@click.option("--only", type=click.Choice(PAPERS), multiple=True, help="One paper. Repeatable.")
@click.option("--jobs", type=click.IntRange(min=1), default=1, help="Days to run at once.")
@data_option
def main(quick: bool, only: tuple[str, ...], jobs: int, data: PublicData) -> None:
    """Reproduce the papers' findings through the real services, and print the table of docs/studies.md."""
    _print_row(*COLUMNS)
    _print_row(*["---"] * len(COLUMNS))
    with Study(data, quick, jobs) as study:
        for paper in only or PAPERS:
            for finding in import_module(f"benchmarks.studies.{paper.replace('-', '_')}").findings(study):
                _print_row(paper, *finding.cells())


def _print_row(*cells: str) -> None:
    click.echo(f"| {' | '.join(cells)} |")


if __name__ == "__main__":
    main()
