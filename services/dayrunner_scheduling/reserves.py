"""The latest departures that leave time for the delays which couriers' reports have shown."""

from math import sqrt

from dayrunner_core.model import NEVER
from dayrunner_scheduling.rule import Round


def safe_departures(round: Round, deviations: float, fixed_s: int) -> list[int]:
    """For each call: its latest departure, less so many standard deviations of the time to the next limit.

    Independent delays partly cancel, so their variances add up rather than their reserves.
    """
    table, safe = round.timetable, list[int]()
    # The latest departure that keeps the tightest later limit, and the variance of the time up to it.
    later_by, later_variance = 2 * NEVER, 0.0
    stop_variance = round.pace.variance_s2(0, 1)
    for index in reversed(range(len(table.calls))):
        call = table.calls[index]
        is_stop = call.request_id is not None and call.depot is None
        own = max(min(call.due_at, call.closes_at), table.earliest_starts[index])
        own_variance = round.pace.variance_s2(call.hop.seconds, 0)
        start, variance = later_by - call.service_s, later_variance + own_variance + is_stop * stop_variance
        if own - deviations * sqrt(own_variance) <= start - deviations * sqrt(variance):
            start, variance = own, own_variance
        later_by, later_variance = table.traffic.latest_departure(start, call.hop.seconds), variance
        leave_by = min(later_by - int(deviations * sqrt(variance)), table.latest_departure(index))
        safe.append(leave_by - fixed_s)
    return safe[::-1]
