"""Guesses at the next requests, from history as far as today bears it out, and from today itself."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from scipy.spatial.distance import cdist, pdist

from dayrunner_core.clock import midnight
from dayrunner_core.forecast import SLOT_S, moved_to
from dayrunner_core.model import DAY_S, NEVER, Request
from dayrunner_routing import View

RECENT_S = 5_400
"""How far back today's requests say something about the next ones."""
PRIOR_REQUESTS = 10
"""History's rate is believed until today has shown about this many requests more or fewer."""
CLOSE_ENOUGH = 0.5
"""History that is out by less than this factor is trusted in full."""
PLACES_COMPARED = 30
MOST_RECENT = 400
LONGEST_HORIZON_S = 3_600


@dataclass(frozen=True)
class Demand:
    view: View
    recent: Sequence[Request]
    per_s: float
    """The rate at which requests are expected now."""
    trust: float
    """From 0 to 1: how well history foretold the recent requests' number and places."""

    @staticmethod
    def of(view: View) -> "Demand":
        now, today = view.now, view.today
        since = max(now - RECENT_S, today[0].created_at) if today else now
        recent = [request for request in today[-MOST_RECENT:] if request.created_at > since]
        since = recent[0].created_at if len(recent) == MOST_RECENT else since
        own_per_s = len(recent) / max(now - since, SLOT_S / 2)
        if not view.forecast.days:
            return Demand(view, recent, own_per_s, 0.0)
        ratio = (len(recent) + PRIOR_REQUESTS) / (view.forecast.expected(since, now) + PRIOR_REQUESTS)
        likeness = min(ratio, 1 / ratio, _likeness_of_places(recent, view.forecast.examples(since, now)))
        trust = min(likeness / CLOSE_ENOUGH, 1) ** 2
        foretold_per_s = view.forecast.expected(now, now + SLOT_S) / SLOT_S
        return Demand(view, recent, trust * foretold_per_s + (1 - trust) * own_per_s, trust)

    def until(self, far: int) -> int:
        """When the last request before a long lull is expected, or `far`."""
        view = self.view
        if self.trust == 1:
            for at in range(view.now, min(far, midnight(view.now, view.settings.zone, 1)), SLOT_S):
                if not view.forecast.expected(at, at + 4 * SLOT_S):
                    return at
        return far

    def urgent_share(self) -> float:
        """Of a whole day's requests, those that are due within half a day."""
        view = self.view
        seen = view.forecast.examples(view.now, view.now + DAY_S) if self.trust > 0.5 else view.today
        sample = seen[:: len(seen) // 100 + 1]
        return sum(request.deadline - request.created_at < DAY_S // 2 for request in sample) / max(
            len(sample), 1
        )

    def draw(self, count: int, horizon_s: int) -> list[Request]:
        """Requests that could be made within the horizon."""
        view, random = self.view, self.view.random
        known = view.forecast.examples(view.now - SLOT_S, view.now + horizon_s + SLOT_S)
        from_history = self.trust * len(known) / max(self.trust * len(known) + len(self.recent), 1)
        guesses = []
        for number, (source, pick, delay) in enumerate(random.random((count, 3)).tolist()):
            pool = known if source < from_history else self.recent
            if pool:
                made_at = view.now + 1 + int(delay * horizon_s)
                guesses.append(_made_again(pool[int(pick * len(pool))], made_at, f"\0{number}"))
        return guesses


def _likeness_of_places(recent: Sequence[Request], past: Sequence[Request]) -> float:
    """How far apart today's requests lie, as a share of how far they lie from the past's."""
    if len(recent) < 3 or not past:
        return 1.0
    ours, theirs = (
        [request.first_place for request in requests[:: len(requests) // PLACES_COMPARED + 1]]
        for requests in (recent, past)
    )
    across = cdist(ours, theirs).mean()
    return float(pdist(ours).mean() / across) ** 2 if across else 1.0


def _made_again(example: Request, at: int, request_id: str) -> Request:
    """Without skills or a ride limit, which would slow the whole search for the sake of a guess."""
    return replace(moved_to(example, at, request_id), skills=(), priority=0, max_ride_s=NEVER)
