"""A run laid beside its scenario: all that a check is given."""

from bisect import bisect_left
from collections import defaultdict
from datetime import datetime
from math import inf

from dayrunner.verification.asap import asap_ids
from dayrunner.verification.depots import Depots
from dayrunner.verification.loadings import add_loadings_without_rows
from dayrunner.verification.parcels import Handling, follow_parcels
from dayrunner.verification.setups import added_setups
from dayrunner.verification.shifts import DrivenShift, driven_shifts
from dayrunner.verification.steps import Step, steps_of
from dayrunner.verification.terms import request_terms
from dayrunner.verification.travel import TripMeter
from dayrunner.verification.written import WrittenRun
from dayrunner_core.inputs.scenario import Scenario


class CheckedDay:
    def __init__(self, scenario: Scenario, written: WrittenRun, from_journal: bool) -> None:
        self.settings, self.written, self.meter = scenario.settings, written, TripMeter(scenario)
        self.from_journal = from_journal
        """A journal gives each request its latest terms, and the time that it arrived as `created_at`."""
        self.bad_row_ids = [row.id for row in scenario.rejected]
        self.outcomes = {outcome.id: outcome for outcome in written.outcomes}
        self.depots = Depots(scenario.depots, self.settings, self.meter)
        self.shifts = driven_shifts(scenario, written.stops, self.meter)
        self.legs = [leg for shift in self.shifts for leg in shift.legs]
        requests = {row.id: request_terms(row, self.settings) for row in scenario.requests}
        self.parcels = follow_parcels(requests, self.shifts)
        rejected = {outcome.id for outcome in written.outcomes if outcome.status == "rejected"}
        accepted = (terms for terms in requests.values() if terms.id not in rejected)
        self.asap_ids = asap_ids(accepted, [shift.terms for shift in self.shifts], self.settings.zone)
        service_is_noisy = self.settings.simulation.service_noise > 0
        add_loadings_without_rows(
            self.parcels, self.outcomes, self.shifts, self.depots, self.meter, service_is_noisy
        )
        self.handlings = [handling for parcel in self.parcels.values() for handling in parcel.handlings]
        self.handlings_of = self._handlings_by_shift()
        """In the order of each shift's route, without those that may be another shift's."""
        self.steps_of = {shift: steps_of(shift, self.handlings_of.get(shift, ())) for shift in self.shifts}
        self.steps = [step for steps in self.steps_of.values() for step in steps]
        self._first_return_at = self._first_cancellations_aboard()
        self._cancellation_times = sorted(t.cancelled_at for t in requests.values() if t.cancelled_at < inf)
        self.unknown_loaders = sum(not handling.shift_is_certain for handling in self.handlings)
        """How many loadings any of several vehicles that broke down may have done."""
        self.has_setups = any(depot.loading_s for depot in self.depots.listed) or any(
            terms.pickup_setup_s or terms.delivery_setup_s for terms in requests.values()
        )
        self.setups = {
            step: setup
            for steps in self.steps_of.values()
            for step, setup in added_setups(steps, self.depots, self.meter, self._may_follow_unseen_work)
        }

    def excuse(self, shift: DrivenShift, at: float) -> str:
        """Why the shift may be past a limit on time at that moment, or "" if it may not.

        Committed work is never dropped for being late, so what upsets a route excuses its overruns.
        """
        if self.settings.simulation.is_noisy:
            return "the simulation is noisy"
        return self.excuse_of_a_return(shift, at)

    def excuse_of_a_return(self, shift: DrivenShift, at: float) -> str:
        """The only excuse for driving too far, since noise adds no distance."""
        if self._first_return_at.get(shift, inf) <= at:
            return "a parcel aboard had been cancelled"
        has_failed = any("failed" in leg.stop.notes and leg.stop.service_end <= at for leg in shift.legs)
        return "an attempt had failed" if has_failed else ""

    def has_cancellation(self, since: float, until: float) -> bool:
        index = bisect_left(self._cancellation_times, since)
        return index < len(self._cancellation_times) and self._cancellation_times[index] <= until

    def earliest_end(self, step: Step) -> float:
        """No output states the end of a loading without a row."""
        if step.has_row or step not in self.setups or self.settings.simulation.service_noise:
            return step.end
        return step.end + self.setups[step].least_s

    def latest_end(self, step: Step) -> float:
        if step.has_row:
            return step.end
        if step in self.setups:
            return step.end + self.setups[step].most_s
        return step.end + max(step.setup_s, *(depot.loading_s for depot in self.depots.of(step.shift.terms)))

    def clock(self, at: float | None) -> str:
        """A time for a message."""
        if at is None:
            return "empty"
        return datetime.fromtimestamp(at, self.settings.zone).strftime("%Y-%m-%d %H:%M:%S")

    def _may_follow_unseen_work(self, step: Step) -> bool:
        """A loading is unseen if its loader is unknown, or it is called off before the first row."""
        terms = step.shift.terms
        if self.unknown_loaders and terms.fails_at < inf:
            return True
        return step.turn <= 0 and self.has_cancellation(terms.shift_start, step.set_off_at)

    def _handlings_by_shift(self) -> dict[DrivenShift, list[Handling]]:
        by_shift = defaultdict(list)
        # Of the loadings that start in the same second, only the last can have taken any time.
        for handling in sorted(self.handlings, key=lambda h: (h.turn, h.start, h.end, h.setup_s)):
            if handling.shift_is_certain:
                by_shift[handling.shift].append(handling)
        return dict(by_shift)

    def _first_cancellations_aboard(self) -> dict[DrivenShift, float]:
        first_at: dict[DrivenShift, float] = {}
        for parcel in self.parcels.values():
            cancelled_at = parcel.request.cancelled_at
            before = [each for each in parcel.handlings if each.puts_aboard and each.end <= cancelled_at]
            if before and not parcel.serving:
                shift = before[-1].shift
                first_at[shift] = min(cancelled_at, first_at.get(shift, inf))
        return first_at
