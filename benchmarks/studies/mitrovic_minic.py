"""Waiting rules, tabu search and the double horizon, on the author's Rnd8 instances."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache

from benchmarks.common.data import MEASURED
from benchmarks.common.statistics import ratio, saving
from benchmarks.studies import Finding, Study, at_least, at_most

DRIVE_FIRST, ADVANCED = "drive-first", "advanced-dynamic"
QUICK_INSTANCES = {100: 8, 500: 2, 1000: 1}
WAITING_SAVES = {100: "4.7%", 500: "8.1%", 1000: "2.9%"}
TABU_SAVES = {
    (100, DRIVE_FIRST): "5.1%",
    (100, ADVANCED): "5.1%",
    (500, DRIVE_FIRST): "8.5%",
    (500, ADVANCED): "5.8%",
}
TABU_INSERTION_OPTIONS = {"batch_minutes": 15, "order": "difficulty"}


def findings(study: Study) -> Iterator[Finding]:
    def instances(size: int) -> range:
        return MEASURED[: QUICK_INSTANCES[size]] if study.quick else MEASURED

    @cache
    def km(size: int, strategy: str, waiting: str, **options: object) -> list[float]:
        # None of these methods uses a forecast, and learning one is a large part of a short run.
        days = [replace(study.data.rnd8(size, instance), history=()) for instance in instances(size)]
        summaries = [result.summary for result in study.run(days, strategy, waiting, options)]
        for summary in summaries:
            if summary.served < summary.requests or summary.late:
                raise RuntimeError(f"{summary.name}: {strategy} did not serve every request on time")
        return [summary.distance_km for summary in summaries]

    for size, published in WAITING_SAVES.items():
        yield Finding(
            name=f"km saved by `advanced-dynamic` over `drive-first` under `insertion`, {size:,} requests",
            published=published,
            ours=saving(km(size, "insertion", ADVANCED), km(size, "insertion", DRIVE_FIRST)),
            target=at_least(0.03) if size == 100 else None,
        )
    for (size, waiting), published in TABU_SAVES.items():
        yield Finding(
            name=f"km saved by `tabu` over its insertion alone, `{waiting}`, {size} requests",
            published=published,
            ours=saving(km(size, "tabu", waiting), km(size, "insertion", waiting, **TABU_INSERTION_OPTIONS)),
            target=at_least(0.05),
        )
    for strategy in ("insertion", "tabu", "double-horizon"):
        is_authors_method = strategy == "double-horizon"
        for size in (100, 500):
            authors_km = [study.data.authors_km(size, instance) for instance in instances(size)]
            yield Finding(
                name=f"km of `{strategy}` with `advanced-dynamic` ÷ the author's, {size:,} requests",
                published="1" if is_authors_method else "",
                ours=ratio(km(size, strategy, ADVANCED), authors_km),
                target=at_most(1) if is_authors_method else None,
                style="{:.3f}",
            )
