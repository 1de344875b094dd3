"""Insertion in batches, then tabu search with ejection chains (Mitrović-Minić 2001, section 7.5)."""

from dayrunner_routing import Draft
from dayrunner_routing.strategies.mitrovic_minic.batches import BatchMinutes, BatchOrder
from dayrunner_routing.strategies.mitrovic_minic.tabu_base import TabuBase


class Tabu(TabuBase):
    """Inserts requests in batches, then moves requests between routes by ejection chains."""

    batch_minutes: BatchMinutes = 15
    """Collect requests and place them this often; 0 places each at once."""
    order: BatchOrder = "difficulty"
    """Which request of a batch goes first: the oldest, the first due, or the one with least time to spare."""

    def place(self, draft: Draft, jobs: list[int]) -> None:
        placed = [job for job in jobs if draft.insert(job)]
        if placed:
            self.search(draft, range(len(draft.jobs)))
