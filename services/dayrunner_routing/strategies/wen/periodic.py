"""Phases II and III (Wen et al. 2009, sections 3.2 and 3.3): the next days' routes, then today's alone."""

import math
from typing import NamedTuple

import numpy as np

from dayrunner_routing.engine.arrays import INFEASIBLE, NOBODY, Integers
from dayrunner_routing.strategies.multiday.districts import District
from dayrunner_routing.strategies.multiday.move_cache import Flags, lift, new_move_cache, note_all
from dayrunner_routing.strategies.wen.balance import Balance
from dayrunner_routing.strategies.wen.regret import insert_by_regret, remove_dearest
from dayrunner_routing.strategies.wen.sweep import sweep
from dayrunner_routing.strategies.wen.tabu_search import new_memory, tabu_search, without_limits

RUINED_SHARES = (0.25, 0.35)
RUIN_TURN_SHARE = 0.05
"""Of the whole search, at most. The paper's κ alone would leave a short search no second tabu phase."""
ITERATIONS_PER_LOOK_AT_CLOCK = 100

PeriodicScore = tuple[int, int, float]
"""The worth left out that has no later day, the other worth left out, and the cost. Less is better."""


class PeriodicBudget(NamedTuple):
    """ω, θ and κ."""

    iterations: int
    tabu_patience: int
    ruin_patience: int


class PeriodicSearch:
    """Plans the `selected` jobs of a district, at the prices of its problem and of `balance`."""

    def __init__(self, district: District, selected: Flags) -> None:
        self._district, self._draft, self._selected = district, district.draft, selected | district.tied
        problem = district.draft.problem
        self.balance = Balance(len(district.vehicles(0)), 0, 0.0, 0.0)
        self._loose_problem = without_limits(problem)
        self._cache, self._loose_cache = new_move_cache(problem), new_move_cache(problem)
        self._take_out(~self._selected)

    @property
    def score(self) -> PeriodicScore:
        draft, balance = self._draft, self.balance
        missed = draft.problem.jobs["worth"] * (self._selected & (draft.routes.holder == NOBODY))
        last_chance = int(missed[self._district.last == 0].sum())
        imbalance = balance.second_cost * abs(self.driving_s(balance.today) - balance.target_s)
        return last_chance, int(missed.sum()) - last_chance, draft.cost + imbalance

    def driving_s(self, vehicles: int | None = None) -> int:
        """Of the first so many vehicles, or of all."""
        note_all(self._draft.problem, self._draft.routes, self._cache)
        return int(self._cache.standing["drive_s"][:vehicles].sum())

    def start(self, days: Integers) -> None:
        """Sweep. If that leaves out a job that is due today, those with days to spare make way for it."""
        district, holder = self._district, self._draft.routes.holder
        sweep(district, self._selected, days)
        if self.score[0]:
            self._take_out((district.last > 0) & ~district.tied)
            for job in np.lexsort((-self._draft.problem.jobs["worth"], district.last)).tolist():
                if self._selected[job] and holder[job] == NOBODY:
                    district.insert(job, district.vehicles(days[job]))

    def search(self, effort: PeriodicBudget) -> None:
        """Algorithm 3: tabu search until it stalls, then ruin and recreate until that finds a better plan."""
        draft = self._draft
        self._best_score, self._best, left = self.score, draft.save(), self._useful(effort.iterations)
        while left > 0 and not draft.view.out_of_time():
            left -= self._tabu(left, effort.tabu_patience)
            if left > 0 and self._shift_trips():
                left -= self._tabu(left, effort.tabu_patience)
            turn_ends = max(left - RUIN_TURN_SHARE * effort.iterations, 0)
            for _ in range(effort.ruin_patience):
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
        self._take_out(~today & ~district.tied)
        elsewhere = (district.day > 0) | ~today[:, None]
        self._draft.problem.affinity[elsewhere & (holder[:, None] != np.arange(len(district.day)))] = (
            INFEASIBLE
        )
        self._selected = holder != NOBODY

    def polish(self, iterations: int) -> None:
        """Phase III: tabu search for the least travel."""
        self.balance = self.balance._replace(weight=0.0, second_cost=0.0)
        self._best_score, self._best = self.score, self._draft.save()
        self._tabu(self._useful(iterations), patience=iterations)

    def _useful(self, iterations: int) -> int:
        """A handful of jobs can be arranged in only so many ways."""
        return min(iterations, int(2 * np.count_nonzero(self._selected)) ** 2)

    def _tabu(self, iterations: int, patience: int) -> int:
        """Goes on while it finds better plans, then ends at the best one known. Returns the iterations."""
        draft = self._draft
        if self.score[:2] > self._best_score[:2]:
            draft.restore(self._best)
        planned = max(int(np.count_nonzero(draft.routes.holder != NOBODY)), 1)
        memory = new_memory(draft.problem, max(draft.cost / planned, 1), self.driving_s() / planned)
        loose = draft.fork()
        loose.problem = self._loose_problem
        loose.reprice()
        note_all(loose.problem, loose.routes, self._loose_cache)
        at = improved_at = 0
        record, best = _clearly_below(self.score[2]), draft.save()
        while at < (until := min(iterations, improved_at + patience)) and not draft.view.out_of_time():
            until = min(until, at + ITERATIONS_PER_LOOK_AT_CLOCK)
            cache, balance = self._loose_cache, self.balance
            at, found = tabu_search(
                loose.problem, loose.routes, cache, balance, memory, record, at, until, loose.rng
            )
            if found:
                excess_s = int(cache.standing["drive_s"][: balance.today].sum()) - balance.target_s
                record = _clearly_below(loose.cost + balance.second_cost * abs(excess_s))
                improved_at, best = at, loose.save()
        draft.restore(best)
        self._keep_if_best()
        draft.restore(self._best)
        return at

    def _ruin_and_recreate(self) -> int:
        """Returns how many jobs it moved."""
        draft, cache = self._draft, self._cache
        count = math.ceil(draft.view.random.uniform(*RUINED_SHARES) * np.count_nonzero(self._selected)) or 1
        note_all(draft.problem, draft.routes, cache)
        remove_dearest(draft.problem, draft.routes, cache, self.balance, self._district.tied, count)
        if self._best_score[0]:
            last_chance = self._selected & (self._district.last == 0)
            insert_by_regret(draft.problem, draft.routes, cache, self.balance, last_chance, draft.rng)
        insert_by_regret(draft.problem, draft.routes, cache, self.balance, self._selected, draft.rng)
        return count

    def _shift_trips(self) -> bool:
        """Move trips' worth of jobs to or from today, if its workload is far off. Returns whether any moved.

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
        movable = planned & np.isin(holder, giving) & allowed & ~district.tied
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
        draft = self._draft
        note_all(draft.problem, draft.routes, self._cache)
        for job in np.flatnonzero(jobs & (draft.routes.holder != NOBODY)).tolist():
            lift(draft.problem, draft.routes, self._cache, job)


def _clearly_below(cost: float) -> float:
    """By more than the kernel, which adds in another order, could be out by rounding."""
    return cost - max(0.5, cost * 1e-12)
