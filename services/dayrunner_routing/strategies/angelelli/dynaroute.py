"""DynaRoute (Angelelli et al. 2009, section 3): a variable neighbourhood search around DynaSearch."""

import math

import numpy as np

from dayrunner_routing.engine.arrays import INFEASIBLE, NOBODY
from dayrunner_routing.engine.problem import PROMISED
from dayrunner_routing.strategies.angelelli.dynasearch import DynaSettings, dyna_search, totals_of
from dayrunner_routing.strategies.angelelli.objectives import Objective, Score, score
from dayrunner_routing.strategies.multiday.districts import District
from dayrunner_routing.strategies.multiday.move_cache import PRICED_ROUTE, lift, new_move_cache, note_all

MOVES_PER_LOOK_AT_CLOCK = 50


class DynaRoute:
    def __init__(self, district: District, objective: Objective) -> None:
        self._draft = draft = district.draft
        # Tomorrow's routes are only a sketch, so changing them is no reassignment.
        sketched = np.flatnonzero((draft.routes.holder != NOBODY) & (district.day[draft.routes.holder] > 0))
        affinity = draft.problem.affinity
        affinity[sketched] = np.where(affinity[sketched] < INFEASIBLE, 0, INFEASIBLE)
        draft.reprice()
        # To the paper, a request that has a courier counts for no more than one that has none.
        favour = np.array([PROMISED if job.courier else 1 for job in draft.jobs], np.int64)
        self._terms = DynaSettings(
            objective=objective,
            day=district.day,
            worth=draft.problem.jobs["worth"] // favour,
            postponable=district.last > 0,
            tied=district.tied,
            tabu=np.zeros(len(draft.jobs), bool),
            spare=np.zeros(1, PRICED_ROUTE),
        )
        pickups, deliveries = draft.problem.nodes["place"].reshape(-1, 2).T
        self._place_pairs = pickups * (len(draft.places) + 1) + deliveries
        self._cache = new_move_cache(draft.problem)
        note_all(draft.problem, draft.routes, self._cache)

    @property
    def score(self) -> Score:
        return score(self._terms.objective, totals_of(self._draft.routes, self._terms))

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
            self._terms.tabu[:] = False
            self.descend()
            if (found := self.score) < best_score:
                best_score, best, failures = found, draft.save(), 0
            else:
                failures += 1
                draft.restore(best)
                note_all(draft.problem, draft.routes, self._cache)

    def descend(self) -> None:
        """DynaSearch, which passes over the requests that are tabu."""
        draft, moves = self._draft, MOVES_PER_LOOK_AT_CLOCK
        while not dyna_search(draft.problem, draft.routes, self._cache, self._terms, moves, draft.rng):
            if draft.view.out_of_time():
                return

    def _shake(self, radius: int) -> None:
        """Take out `radius` of today's requests and twice as many of tomorrow's, and make them tabu."""
        draft, terms = self._draft, self._terms
        for day, count in enumerate((radius, 2 * radius)):
            holder = draft.routes.holder
            loose = np.flatnonzero((holder != NOBODY) & (terms.day[holder] == day) & ~terms.tied)
            drawn = draft.view.random.permutation(loose)[:count]
            # Taking one of several requests at a place changes no route, so the others go with it.
            for job in loose[np.isin(self._place_pairs[loose], self._place_pairs[drawn])].tolist():
                terms.tabu[job] = lift(draft.problem, draft.routes, self._cache, job)
