"""Samples future requests from today's, and from history as far as it agrees with today."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from scipy.spatial.distance import cdist, pdist

from dayrunner_core.forecast import SLOT_S, moved_to
from dayrunner_core.model import DAY_S, NEVER, Request
from dayrunner_routing import View

RECENT_S = 5_400
"""The window of today's requests that estimates demand. A longer one is less noisy, but lags a peak."""
FEWEST_EXAMPLES = 100
"""Samples come from at least this many of today's requests, or they would repeat a few places."""
FULL_TRUST_RATIO = 0.5
"""History is trusted in full while its places agree with today's to within this ratio."""
TRUSTED = 0.5
"""For choices that cannot blend history and today: history is used while it has the greater weight."""
PLACES_COMPARED, MOST_RECENT = 30, 400  # These bound the work of one estimate.
LONGEST_HORIZON_S = 3_600  # Later samples say little about the present routes, which will have changed.


@dataclass(frozen=True)
class Sampler:
    view: View
    recent: Sequence[Request]
    per_s: float  # The rate at which requests are expected now.
    trust: float  # From 0 to 1: how well history predicted the places of recent requests.

    @staticmethod
    def of(view: View) -> "Sampler":
        now, today = view.now, view.today
        since = max(now - RECENT_S, today[0].created_at) if today else now
        recent = [request for request in today[-MOST_RECENT:] if request.created_at > since]
        since = recent[0].created_at if len(recent) == MOST_RECENT else since
        observed_per_s = len(recent) / max(now - since, SLOT_S / 2)
        if not view.demand.follows_history:
            return Sampler(view, recent, observed_per_s, 0.0)
        agreement = _agreement_of_places(recent, view.forecast.examples(since, now))
        trust = min(agreement / FULL_TRUST_RATIO, 1) ** 2
        forecast_per_s = view.forecast.expected(now, now + SLOT_S) / SLOT_S
        return Sampler(view, recent, trust * forecast_per_s + (1 - trust) * observed_per_s, trust)

    def same_day_share(self) -> float:
        """The share of a day's requests that are due within half a day."""
        view = self.view
        seen = view.forecast.examples(view.now, view.now + DAY_S) if self.trust > TRUSTED else view.today
        sample = seen[:: len(seen) // 100 + 1]
        same_day = sum(request.deadline - request.created_at < DAY_S // 2 for request in sample)
        return same_day / max(len(sample), 1)

    def draw(self, count: int, horizon_s: int) -> list[Request]:
        """Requests that could be made within the horizon."""
        view, random = self.view, self.view.random
        known = view.forecast.examples(view.now - SLOT_S, view.now + horizon_s + SLOT_S)
        from_history = self.trust * len(known) / max(self.trust * len(known) + len(self.recent), 1)
        today, samples = view.today[-max(len(self.recent), FEWEST_EXAMPLES) :], []
        for number, (source, pick, delay) in enumerate(random.random((count, 3)).tolist()):
            pool = known if source < from_history else today
            if pool:
                made_at = view.now + 1 + int(delay * horizon_s)
                samples.append(_as_sample(pool[int(pick * len(pool))], made_at, f"\0{number}"))
        return samples


def _agreement_of_places(recent: Sequence[Request], past: Sequence[Request]) -> float:
    """The squared ratio of the mean distance among recent requests to their mean distance from past ones."""
    if len(recent) < 3 or not past:
        return 1.0
    ours, theirs = (
        [request.first_place for request in requests[:: len(requests) // PLACES_COMPARED + 1]]
        for requests in (recent, past)
    )
    across = cdist(ours, theirs).mean()
    return float(pdist(ours).mean() / across) ** 2 if across else 1.0


def _as_sample(example: Request, at: int, request_id: str) -> Request:
    """Move an example to a new time. Skills and ride limits are dropped, as they would slow the search."""
    return replace(moved_to(example, at, request_id), skills=(), priority=0, max_ride_s=NEVER)
