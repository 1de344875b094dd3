"""DynaRoute (Angelelli et al. 2009, section 3): a variable neighbourhood search around DynaSearch."""

import math

import numpy as np

from dayrunner_routing.engine.arrays import INFEASIBLE, NOBODY
from dayrunner_routing.engine.job_rows import PROMISED
from dayrunner_routing.strategies.angelelli.dynasearch import DynaState, dyna_search, totals_of
from dayrunner_routing.strategies.angelelli.objectives import Objective, Score, score
from dayrunner_routing.strategies.multiday import move_cache
from dayrunner_routing.strategies.multiday.districts import District

SLICE = 50  # Moves between checks of `out_of_time`.


class DynaRoute:
    def __init__(self, district: District, objective: Objective) -> None:
        self._draft = draft = district.draft
        # Tomorrow's routes are provisional, so changing them is no reassignment.
        provisional = np.flatnonzero(
            (draft.routes.holder != NOBODY) & (district.day[draft.routes.holder] > 0)
        )
        affinity = draft.problem.affinity
        affinity[provisional] = np.where(affinity[provisional] < INFEASIBLE, 0, INFEASIBLE)
        draft.reprice()
        # Unlike the engine, the paper gives no extra worth to a request that already has a courier.
        bonus = np.array([PROMISED if job.courier else 1 for job in draft.jobs], np.int64)
        self._state = DynaState(
            objective=objective,
            day=district.day,
            worth=draft.problem.jobs["worth"] // bonus,
            postponable=district.last > 0,
            required=district.required,
            tabu=np.zeros(len(draft.jobs), bool),
            scratch=np.zeros(1, move_cache.PRICED_ROUTE),
        )
        pickups, deliveries = draft.problem.nodes["place"].reshape(-1, 2).T
        self._place_pairs = pickups * (len(draft.places) + 1) + deliveries
        self._cache = move_cache.new_move_cache(draft)
        move_cache.invalidate_all(self._cache)

    @property
    def score(self) -> Score:
        return score(self._state.objective, totals_of(self._draft.routes, self._state))

    def search(self, shakes: int, widest: int | None = None, trials: int | None = None) -> None:
        """Leave the draft at the best plan found. `widest` is the paper's h_max and `trials` its p_max."""
        draft = self._draft
        self.descend()
        if widest is None:
            widest = math.isqrt(np.count_nonzero(draft.routes.holder != NOBODY))
        trials = trials or max(widest // 10, 1)
        best_score, best, failures = self.score, draft.save(), 0
        for _ in range(shakes):
            radius = 1 + failures // trials
            if radius > widest or draft.view.out_of_time():
                break
            self._shake(radius)
            self.descend()
            self._state.tabu[:] = False
            self.descend()
            if (found := self.score) < best_score:
                best_score, best, failures = found, draft.save(), 0
            else:
                failures += 1
                draft.restore(best)
                move_cache.invalidate_all(self._cache)

    def descend(self) -> None:
        """Run DynaSearch, which does not insert the requests that are tabu."""
        while not dyna_search(self._cache, self._state, SLICE):
            if self._draft.view.out_of_time():
                return

    def _shake(self, radius: int) -> None:
        """Take out `radius` of today's requests and twice as many of tomorrow's, and make them tabu."""
        draft, state = self._draft, self._state
        for day, count in enumerate((radius, 2 * radius)):
            holder = draft.routes.holder
            removable = np.flatnonzero((holder != NOBODY) & (state.day[holder] == day) & ~state.required)
            drawn = draft.view.random.permutation(removable)[:count]
            # Taking one of several requests at a place changes no route, so the others go with it.
            for job in removable[np.isin(self._place_pairs[removable], self._place_pairs[drawn])].tolist():
                state.tabu[job] = move_cache.remove_job(self._cache, job)
