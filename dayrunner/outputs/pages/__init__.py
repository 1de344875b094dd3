"""The HTML pages. Each is one file with its styles, scripts and data inside, so that it opens offline."""

from functools import cache
from importlib.metadata import version
from importlib.resources import files
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from dayrunner.outputs.cost_parts import cost_parts
from dayrunner.outputs.figures import comparison_rows, fallback_counts, figure_rows
from dayrunner.outputs.fleet import fleet_cost
from dayrunner.outputs.fleet_tables import depot_uses, usage
from dayrunner.outputs.pages import charts
from dayrunner.outputs.pages.playback import LONGEST_DAY_S, playback_data, time_span
from dayrunner.outputs.pages.sketches import route_sketches
from dayrunner.outputs.results import Comparison, RunResult
from dayrunner_core.clock import time_of_day, to_datetime
from dayrunner_core.model import ALWAYS, NEVER


def write_report(result: RunResult, path: Path) -> None:
    start, end = time_span(result)
    zone = result.settings.zone
    time_format = "%d %b %H:%M" if end - start > LONGEST_DAY_S else "%H:%M"

    def clock(at: int | None) -> str:
        return format(to_datetime(at, zone), time_format) if at is not None and ALWAYS < at < NEVER else ""

    render(
        "report.html",
        path,
        result=result,
        summary=result.summary,
        dates=_dates(result),
        clock=clock,
        data=playback_data(result),
        figures=figure_rows(result.summary),
        lateness_bands=charts.lateness_bands(result),
        periods=charts.periods(result),
        latest=charts.most_delayed(result),
        not_served=charts.not_served(result),
        fallbacks=fallback_counts(result),
        depots=depot_uses(result),
    )


def write_comparison(comparison: Comparison, folders: dict[str, str], path: Path) -> None:
    """`folders` maps each run's label to the folder that holds its report."""
    first = next(iter(comparison.runs.values()))
    render(
        "comparison.html",
        path,
        comparison=comparison,
        settings=first.settings,
        dates=_dates(first),
        best=min(comparison.runs, key=lambda label: _rank(comparison.runs[label])),
        rows=comparison_rows(comparison),
        folders=folders,
        sketches=route_sketches(comparison.all_runs),
    )


def _rank(result: RunResult) -> tuple[int, float]:
    return -result.summary.served, result.summary.cost


def _dates(result: RunResult) -> str:
    days = (to_datetime(at, result.settings.zone) for at in time_span(result))
    return " to ".join(dict.fromkeys(f"{day:%A} {day.day} {day:%B %Y}" for day in days))


def render(template: str, path: Path, **context: object) -> None:
    path.write_text(_environment().get_template(template).render(context), encoding="utf-8")


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader(__name__),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    environment.filters["number"] = lambda value, digits=0: f"{value:,.{digits}f}"
    environment.filters["share_of"] = _share_of
    environment.filters["time_of_day"] = time_of_day
    environment.globals |= {"usage": usage, "fleet_cost": fleet_cost, "cost_parts": cost_parts}
    environment.globals |= {"inline": _inline, "shared": _shared, "version": version("dayrunner")}
    return environment


def _share_of(part: float, whole: float) -> str:
    """Never rounded to 0% or 100% unless it is that exactly."""
    if not whole:
        return "0%"
    if 0 < part < whole and not 0.01 <= part / whole <= 0.99:
        return f"{min(max(part / whole, 0.001), 0.999):.1%}"
    return f"{part / whole:.0%}"


def _inline(name: str) -> Markup:
    return Markup((Path(__file__).parent / "static" / name).read_text(encoding="utf-8"))


def _shared(name: str) -> Markup:
    """A static file of the live pages."""
    return Markup((files("dayrunner_web") / "pages" / "static" / name).read_text(encoding="utf-8"))
