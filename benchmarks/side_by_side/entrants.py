"""The strategies to compare, and the days to run them on."""

from typing import Literal, NamedTuple

from benchmarks.common.data import PublicData
from dayrunner.runs import hindsight
from dayrunner_core.inputs.scenario import Scenario


class Entrant(NamedTuple):
    strategy: str
    waiting: str
    group: Literal["ours", "peers", "papers", "hindsight"]

    @property
    def name(self) -> str:
        return "hindsight" if self.group == "hindsight" else f"{self.strategy}+{self.waiting}"

    @property
    def uses_budget(self) -> bool:
        """Whether it runs once for each of `--budgets`. The others run once, with their defaults."""
        return self.strategy == OURS.strategy or self.group == "peers"

    @property
    def is_drive_first_peer(self) -> bool:
        return self.group == "peers" and self.waiting == "drive-first"

    def matches(self, word: str) -> bool:
        return word in (self.name, self.name.partition("+")[0], self.group)


OURS = Entrant("foresight", "patient", "ours")
OURS_DRIVE_FIRST = Entrant("foresight", "drive-first", "ours")
ENTRANTS = (
    OURS,
    OURS_DRIVE_FIRST,
    Entrant("reoptimize", "patient", "ours"),
    Entrant("pyvrp", "drive-first", "peers"),
    Entrant("vroom", "drive-first", "peers"),
    Entrant("pyvrp", "patient", "peers"),
    Entrant("vroom", "patient", "peers"),
    Entrant("insertion", "drive-first", "papers"),
    Entrant("insertion", "advanced-dynamic", "papers"),
    Entrant("tabu", "advanced-dynamic", "papers"),
    Entrant("double-horizon", "advanced-dynamic", "papers"),
    Entrant("anticipatory", "hybrid", "papers"),
    Entrant("partial-routing", "hybrid", "papers"),
    Entrant("short-term", "drive-first", "papers"),
    Entrant("three-phase", "drive-first", "papers"),
    Entrant(hindsight.STRATEGY, hindsight.WAITING, "hindsight"),
)
PUBLISHED_SIZES = (100, 500)
"""Those for which the author's results are known."""


class Series(NamedTuple):
    """Days that share a table: Rnd8 instances of one size, or one of the data's scenarios."""

    data: PublicData
    size: int = 0
    instances: tuple[int, ...] = (0,)
    scenario: str = ""

    @property
    def title(self) -> str:
        return self.scenario or f"Rnd8, {self.size:,} requests"

    def day_name(self, instance: int) -> str:
        return self.scenario or f"rnd8-{self.size}-{instance:03}"

    def day(self, instance: int) -> Scenario:
        if self.scenario:
            return self.data.scenario(self.scenario)
        return self.data.rnd8(self.size, instance)

    def authors_km(self) -> list[float] | None:
        if self.size not in PUBLISHED_SIZES:
            return None
        return [self.data.authors_km(self.size, each) for each in self.instances]
