"""Insertion in batches, then tabu search with ejection chains (Mitrović-Minić 2001, section 7.5)."""

from collections.abc import Iterable
from typing import Self

from pydantic import Field, model_validator

from dayrunner_routing import Draft
from dayrunner_routing.engine.arrays import INFEASIBLE, NOBODY
from dayrunner_routing.search import slices
from dayrunner_routing.service.warmup import warmup_view
from dayrunner_routing.strategies.mitrovic_minic.batches import Batched, BatchMinutes, BatchOrder
from dayrunner_routing.strategies.mitrovic_minic.chains import iterate
from dayrunner_routing.strategies.mitrovic_minic.tabu_state import new_search

SLICE = 20  # Iterations between checks of `out_of_time`.


class TabuBase(Batched):
    """A strategy that follows each batch with a tabu search."""

    order: BatchOrder = "difficulty"
    """Which request of a batch goes first: the oldest, the first due, or the one with least time to spare."""
    iterations: int = Field(default=100, ge=0, le=1_000_000)
    """Iterations of the tabu search after each batch."""
    seeds: int = Field(default=10, ge=1, le=1_000)
    """Ejection chains tried in each iteration."""
    longest_chain: int = Field(default=4, ge=1, le=100)
    """The most requests that one chain moves."""
    shortest_tenure: int = Field(default=5, ge=0, le=10_000)
    """A request is barred from returning to a route for at least this many iterations."""
    longest_tenure: int = Field(default=10, ge=0, le=10_000)
    """A request is barred from returning to a route for at most this many iterations."""

    @model_validator(mode="after")
    def _tenures_in_order(self) -> Self:
        if self.shortest_tenure > self.longest_tenure:
            raise ValueError("shortest_tenure is above longest_tenure")
        return self

    def warm(self) -> None:
        draft = Draft.near(warmup_view(), ())
        self.place(draft, draft.unserved())
        self.search(draft, range(len(draft.jobs)))

    def search(self, draft: Draft, jobs: Iterable[int]) -> None:
        """Move these jobs between routes. Leaves the best solution met, never a worse one."""
        aboard, holder = draft.problem.jobs["aboard"], draft.routes.holder
        movable = [job for job in jobs if holder[job] != NOBODY and not aboard[job]]
        if not movable or draft.cost >= INFEASIBLE:
            return
        tenures = self.shortest_tenure, self.longest_tenure
        search = new_search(draft, movable, self.seeds, self.longest_chain, tenures)
        for since, until in slices(draft, self.iterations, SLICE):
            iterate(search, since, until)
        draft.restore(search.best)


class Tabu(TabuBase):
    """Inserts requests in batches, then moves requests between routes by ejection chains."""

    batch_minutes: BatchMinutes = 15
    """Collect requests and place them this often; 0 places each at once."""

    def place(self, draft: Draft, jobs: list[int]) -> None:
        placed = [job for job in jobs if draft.insert(job)]
        if placed:
            self.search(draft, range(len(draft.jobs)))
