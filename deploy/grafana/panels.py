"""The few kinds of panel and query that the dashboards are made of."""

from collections.abc import Mapping, Sequence
from typing import TypeVar

from grafana_foundation_sdk.builders import bargauge, dashboard, prometheus, stat, timeseries
from grafana_foundation_sdk.builders.common import ReduceDataOptions, VizLegendOptions
from grafana_foundation_sdk.cog.builder import Builder
from grafana_foundation_sdk.models import common
from grafana_foundation_sdk.models import dashboard as model

PROMETHEUS = model.DataSourceRef(type_val="prometheus", uid="prometheus")
WINDOWS = ("5m", "15m", "1h", "6h")
DEFAULT_WINDOW = "15m"
KM = "suffix:km"
"""Grafana rescales its own units of length, so that 1,500 km would show as 1.5 Mm."""

_Panel = TypeVar("_Panel", stat.Panel, bargauge.Panel, timeseries.Panel)


def of(metric: str, where: str = "") -> str:
    selectors = ", ".join(filter(None, ['operation=~"$operation"', where]))
    return f"dayrunner_{metric}{{{selectors}}}"


def summed(gauge: str, by: str = "") -> str:
    """Adds up operations, but not replicas of monitor, which repeat each other."""
    kept = ", ".join(filter(None, ["operation", by]))
    return f"sum by ({by}) (max by ({kept}) (sum by (instance, {kept}) ({gauge})))"


def total(counter: str, by: str = "") -> str:
    """Since the operation opened. Looking back covers the time between two monitors."""
    return f"sum by ({by}) (max_over_time({_recorded('reported', counter)}[15m]))"


def recent(counter: str, by: str = "") -> str:
    return f"sum by ({by}) (sum_over_time({_recorded('added', counter)}[$window]))"


def recent_in_processes(counter: str) -> str:
    """For a counter that starts at 0 in each process, and may have risen before the first scrape."""
    series = f"dayrunner_{counter}_total[$window]"
    started = 'last_over_time(process_start_time_seconds{job="dayrunner"}[$window])'
    window_start = "scalar(min_over_time(vector(time())[$window:10s]))"
    since_start = f"(last_over_time({series}) and on (instance) {started} > {window_start})"
    return f"sum({since_start} > increase({series}) or increase({series}) or {since_start})"


def ratio(numerator: str, denominator: str) -> str:
    """A gap rather than NaN, where nothing happened."""
    return f"{numerator} / ({denominator} > 0)"


def figure(title: str, unit: str, query: str, span: int = 3) -> stat.Panel:
    panel = _panel(stat.Panel(), title, unit, {"": query}, instant=True)
    return panel.span(span).height(4).color_mode(common.BigValueColorMode.NONE).reduce_options(_last())


def names(title: str, legend: str, query: str, span: int = 3) -> stat.Panel:
    panel = _panel(stat.Panel(), title, "none", {legend: query}, instant=True).reduce_options(_last())
    panel.text_mode(common.BigValueTextMode.NAME).color_mode(common.BigValueColorMode.NONE)
    return panel.span(span).height(4)


def bars(title: str, unit: str, query: str, legend: str = "{{strategy}}") -> bargauge.Panel:
    panel = _panel(bargauge.Panel(), title, unit, {legend: query}, instant=True).reduce_options(_last())
    panel.orientation(common.VizOrientation.HORIZONTAL).display_mode(common.BarGaugeDisplayMode.BASIC)
    return panel.span(8).height(5).min(0)


def lines(title: str, unit: str, queries: dict[str, str], about: str = "") -> timeseries.Panel:
    """`queries` is by legend."""
    legend = VizLegendOptions().show_legend(True).display_mode(common.LegendDisplayMode.LIST)
    panel = _panel(timeseries.Panel(), title, unit, queries, instant=False).legend(legend)
    return panel.description(about).span(8).height(7).min(0).line_width(2).fill_opacity(8)


def board(uid: str, title: str, rows: Mapping[str, Sequence[Builder[model.Panel]]]) -> model.Dashboard:
    operation = (
        dashboard.QueryVariable("operation")
        .datasource(PROMETHEUS)
        .query("label_values(dayrunner_requests_total, operation)")
        .refresh(model.VariableRefresh.ON_TIME_RANGE_CHANGED)
        .multi(True)
        .include_all(True)
        .all_value(".+")
    )
    window = dashboard.CustomVariable("window").values(",".join(WINDOWS))
    window.current(model.VariableOption(selected=True, text=DEFAULT_WINDOW, value=DEFAULT_WINDOW))
    # A swap needs another holder in the last two minutes, so that a restart of monitor is not marked.
    holder = "max by (operation, role, method, deployment) (%s)"
    before = holder % f"max_over_time({of('in_charge')}[2m] offset $__interval)"
    swaps = (
        dashboard.AnnotationQuery()
        .name("Swaps")
        .datasource(PROMETHEUS)
        .icon_color("orange")
        .expr(f"({holder % of('in_charge')} unless {before}) and on (operation, role) {before}")
    )
    built = (
        dashboard.Dashboard(title)
        .uid(uid)
        .tags(["dayrunner"])
        .refresh("10s")
        .time("now-1h", "now")
        .tooltip(model.DashboardCursorSync.CROSSHAIR)
        .link(
            dashboard.DashboardLink("Dayrunner").type(model.DashboardLinkType.DASHBOARDS).tags(["dayrunner"])
        )
        .with_variable(operation)
        .with_variable(window)
        .annotation(swaps)
    )
    for heading, panels in rows.items():
        built.with_row(dashboard.Row(heading))
        for panel in panels:
            built.with_panel(panel)
    return built.build()


def _recorded(kind: str, counter: str) -> str:
    """A series of the group `counts` in deploy/prometheus/alerts.yml."""
    return f'dayrunner:count_{kind}{{counter="{counter}", operation=~"$operation"}}'


def _panel(panel: _Panel, title: str, unit: str, queries: dict[str, str], instant: bool) -> _Panel:
    colours = dashboard.FieldColor().mode(model.FieldColorModeId.PALETTE_CLASSIC_BY_NAME)
    panel.title(title).unit(unit).datasource(PROMETHEUS).color_scheme(colours)
    for letter, (legend, expression) in zip("ABCDEF", queries.items(), strict=False):
        query = prometheus.Dataquery().ref_id(letter).expr(expression).legend_format(legend)
        panel.with_target(query.instant() if instant else query.range())
    return panel


def _last() -> ReduceDataOptions:
    return ReduceDataOptions().calcs(["lastNotNull"])
