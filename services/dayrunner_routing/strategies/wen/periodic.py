"""Phases II and III (Wen et al. 2009, sections 3.2 and 3.3): the next days' routes, then today's alone."""

import math
from typing import NamedTuple

import numpy as np

from dayrunner_routing.engine.arrays import INFEASIBLE, NOBODY, Flags, Integers
from dayrunner_routing.strategies.multiday.districts import District
from dayrunner_routing.strategies.multiday.move_cache import invalidate_all, new_move_cache, remove_job
from dayrunner_routing.strategies.wen.balance import Balance
from dayrunner_routing.strategies.wen.regret import insert_by_regret, remove_worst
from dayrunner_routing.strategies.wen.sweep import sweep
from dayrunner_routing.strategies.wen.tabu_search import new_memory, tabu_search, without_limits

RUINED_SHARES = (0.25, 0.35)  # The range of the share of jobs that one ruin removes, as in the paper.
RUIN_TURN_SHARE = 0.05
"""One turn of ruin takes at most this share of the search, or κ would leave no second tabu phase."""
SLICE = 100  # Iterations between checks of `out_of_time`.

PeriodicScore = tuple[int, int, float]
"""The unserved worth that has no later day, the other unserved worth, and the cost. Less is better."""


class PeriodicBudget(NamedTuple):
    """The paper's ω, θ and κ."""

    iterations: int
    tabu_patience: int
    ruin_patience: int


class PeriodicSearch:
    """Plans the `selected` jobs of a district, at the prices of its problem and of `balance`."""

    def __init__(self, district: District, selected: Flags) -> None:
        self._district, self._draft, self._selected = district, district.draft, selected | district.required
        self.balance = Balance(len(district.vehicles(0)), 0, 0.0, 0.0)
        self._relaxed_problem = without_limits(self._draft.problem)
        self._cache, self._relaxed_cache = new_move_cache(self._draft), new_move_cache(self._draft)
        self._take_out(~self._selected)

    @property
    def score(self) -> PeriodicScore:
        draft, balance = self._draft, self.balance
        missed = draft.problem.jobs["worth"] * (self._selected & (draft.routes.holder == NOBODY))
        last_chance = int(missed[self._district.last == 0].sum())
        imbalance = balance.second_cost * abs(self.driving_s(balance.today) - balance.target_s)
        return last_chance, int(missed.sum()) - last_chance, draft.cost + imbalance

    def driving_s(self, vehicles: int | None = None) -> int:
        """The driving time of the first `vehicles`, or of all."""
        invalidate_all(self._cache)
        return int(self._cache.current["drive_s"][:vehicles].sum())

    def start(self, days: Integers) -> None:
        """Sweep. If that leaves out a job that is due today, those with days to spare make way for it."""
        district, holder = self._district, self._draft.routes.holder
        sweep(district, self._selected, days)
        if self.score[0]:
            self._take_out((district.last > 0) & ~district.required)
            for job in np.lexsort((-self._draft.problem.jobs["worth"], district.last)).tolist():
                if self._selected[job] and holder[job] == NOBODY:
                    district.insert(job, district.vehicles(days[job]))

    def search(self, budget: PeriodicBudget) -> None:
        """Algorithm 3: tabu search until it stalls, then ruin and recreate until that finds a better plan."""
        draft = self._draft
        self._best_score, self._best, left = self.score, draft.save(), self._capped(budget.iterations)
        while left > 0 and not draft.view.out_of_time():
            left -= self._tabu(left, budget.tabu_patience)
            if left > 0 and self._shift_trips():
                left -= self._tabu(left, budget.tabu_patience)
            turn_ends = max(left - RUIN_TURN_SHARE * budget.iterations, 0)
            for _ in range(budget.ruin_patience):
                if left <= turn_ends or draft.view.out_of_time():
                    break
                left -= self._ruin_and_recreate()
                if self._keep_if_best():
                    break
        draft.restore(self._best)

    def keep_today(self) -> None:
        """Give up the later days' routes, and hold every job to the day that it has."""
        district, holder = self._district, self._draft.routes.holder
        today = (holder != NOBODY) & (district.day[holder] == 0)
        self._take_out(~today & ~district.required)
        barred = ((district.day > 0) | ~today[:, None]) & (holder[:, None] != np.arange(len(district.day)))
        self._draft.problem.affinity[barred] = INFEASIBLE
        self._selected = holder != NOBODY

    def polish(self, iterations: int) -> None:
        """Phase III: tabu search for the least travel."""
        self.balance = self.balance._replace(weight=0.0, second_cost=0.0)
        self._best_score, self._best = self.score, self._draft.save()
        self._tabu(self._capped(iterations), patience=iterations)

    def _capped(self, iterations: int) -> int:
        """At most 4n² iterations for n jobs, since a small problem has few solutions."""
        return min(iterations, int(2 * np.count_nonzero(self._selected)) ** 2)

    def _tabu(self, iterations: int, patience: int) -> int:
        """Tabu search until it stalls, ending at the best plan known. Returns the iterations used."""
        draft, balance = self._draft, self.balance
        if self.score[:2] > self._best_score[:2]:
            draft.restore(self._best)
        planned = max(int(np.count_nonzero(draft.routes.holder != NOBODY)), 1)
        memory = new_memory(draft.problem, max(draft.cost / planned, 1), self.driving_s() / planned)
        relaxed = draft.fork()
        relaxed.problem = self._relaxed_problem
        relaxed.reprice()
        cache = self._relaxed_cache._replace(problem=relaxed.problem, routes=relaxed.routes, rng=relaxed.rng)
        invalidate_all(cache)
        at = improved_at = 0
        best_cost, best = _clearly_below(self.score[2]), draft.save()
        while at < (until := min(iterations, improved_at + patience)) and not draft.view.out_of_time():
            at, found = tabu_search(cache, balance, memory, best_cost, at, min(until, at + SLICE))
            if found:
                excess_s = int(cache.current["drive_s"][: balance.today].sum()) - balance.target_s
                best_cost = _clearly_below(relaxed.cost + balance.second_cost * abs(excess_s))
                improved_at, best = at, relaxed.save()
        draft.restore(best)
        self._keep_if_best()
        draft.restore(self._best)
        return at

    def _ruin_and_recreate(self) -> int:
        """Returns how many jobs it moved."""
        draft, cache = self._draft, self._cache
        count = math.ceil(draft.view.random.uniform(*RUINED_SHARES) * np.count_nonzero(self._selected)) or 1
        invalidate_all(cache)
        remove_worst(cache, self.balance, self._district.required, count)
        if self._best_score[0]:
            last_chance = self._selected & (self._district.last == 0)
            insert_by_regret(cache, self.balance, last_chance)
        insert_by_regret(cache, self.balance, self._selected)
        return count

    def _shift_trips(self) -> bool:
        """Move whole trips to or from today, if its workload is far off target. Returns whether any moved.

        Single moves cannot do this: the first job to move pays for a whole trip, and the last one saves it.
        """
        draft, district, balance = self._draft, self._district, self.balance
        holder = draft.routes.holder
        if not balance.weight or not (planned := holder != NOBODY).any():
            return False
        job_s = max(self.driving_s() / np.count_nonzero(planned), 1)
        excess = (self.driving_s(balance.today) - balance.target_s) / job_s
        today, later = range(balance.today), range(balance.today, len(district.day))
        giving, taking = (today, later) if excess > 0 else (later, today)
        allowed = (draft.problem.affinity[:, taking] < INFEASIBLE).any(axis=1)
        movable = planned & np.isin(holder, giving) & allowed & ~district.required
        counts = np.bincount(holder[movable], minlength=len(district.day))
        moving = np.zeros_like(movable)
        for vehicle in np.argsort(-counts * draft.view.random.uniform(0.5, 1, len(counts)), kind="stable"):
            if np.count_nonzero(moving) + counts[vehicle] / 2 < abs(excess):
                moving |= movable & (holder == vehicle)
        order = np.flatnonzero(moving)[np.argsort(holder[moving], kind="stable")]
        self._take_out(moving)
        for job in order[holder[order] == NOBODY].tolist():
            district.insert(job, taking)
        return len(order) > 0

    def _keep_if_best(self) -> bool:
        found = self.score
        if found >= self._best_score:
            return False
        self._best_score, self._best = found, self._draft.save()
        return True

    def _take_out(self, jobs: Flags) -> None:
        invalidate_all(self._cache)
        for job in np.flatnonzero(jobs & (self._draft.routes.holder != NOBODY)).tolist():
            remove_job(self._cache, job)


def _clearly_below(cost: float) -> float:
    """Lower by more than the rounding error of the kernel, which adds in another order."""
    return cost - max(0.5, cost * 1e-12)
