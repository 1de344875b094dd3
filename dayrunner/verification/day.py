"""A run laid beside its scenario: all that a check is given."""

from collections import defaultdict
from datetime import datetime
from math import inf

from dayrunner.verification.loadings import add_loadings_without_rows
from dayrunner.verification.parcels import Handling, follow_parcels
from dayrunner.verification.shifts import DrivenShift, driven_shifts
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
        self.shifts = driven_shifts(scenario, written.stops, self.meter)
        self.legs = [leg for shift in self.shifts for leg in shift.legs]
        requests = {row.id: request_terms(row, self.settings) for row in scenario.requests}
        self.parcels = follow_parcels(requests, self.shifts)
        service_is_noisy = self.settings.simulation.service_noise > 0
        add_loadings_without_rows(self.parcels, self.outcomes, self.shifts, self.meter, service_is_noisy)
        self.handlings = [handling for parcel in self.parcels.values() for handling in parcel.handlings]
        self.handlings_of = self._handlings_by_shift()
        """In the order of each shift's route, without those that may be another shift's."""
        self._first_return_at = self._first_cancellations_aboard()

    def excuse(self, shift: DrivenShift, at: float) -> str:
        """Why the shift may be past a limit on time at that moment, or "" if it may not.

        Committed work is never dropped for being late, so what upsets a route excuses its overruns.
        """
        noise = self.settings.simulation
        if noise.travel_noise or noise.service_noise:
            return "the simulation is noisy"
        if self._first_return_at.get(shift, inf) <= at:
            return "a parcel aboard had been cancelled"
        return ""

    def clock(self, at: float | None) -> str:
        """A time for a message."""
        if at is None:
            return "empty"
        return datetime.fromtimestamp(at, self.settings.zone).strftime("%Y-%m-%d %H:%M:%S")

    def _handlings_by_shift(self) -> dict[DrivenShift, list[Handling]]:
        by_shift = defaultdict(list)
        for handling in sorted(self.handlings, key=lambda each: (each.turn, each.start, each.end)):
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
