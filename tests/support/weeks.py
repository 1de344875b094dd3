"""Operations of several days, on the plane of `builders`. Each day's work begins at 08:00."""

from dayrunner_routing.strategies.multiday.calendar import Calendar
from dayrunner_routing.strategies.multiday.districts import districts
from tests.support.builders import DAY, minute, request, shift
from tests.support.live_operation import LiveOperation
from tests.support.moments import view_of

CLOSES = 600


def fleet(days=2, vehicles=1, hours=10, **given):
    """Vehicles v0, v1 and so on, which start and end at the origin."""
    return [
        shift(f"v{number}", 0, 0, shift_start=day * DAY, shift_end=day * DAY + 60 * hours, **given)
        for number in range(vehicles)
        for day in (range(days) if isinstance(days, int) else days)
    ]


def collection(id, place, last=0, **given):
    return request(id, place, **{"pickup_by": last * DAY + CLOSES} | given)


def order(id, place, first=0, last=0, **given):
    return request(id, None, place, deliver_after=first * DAY, due_at=last * DAY + CLOSES, **given)


def days_served(result):
    return {
        outcome.id: int(minute(outcome.delivered_at or outcome.picked_up_at) // DAY)
        for outcome in result.outcomes
        if outcome.status == "served"
    }


def view_with(requests, shifts, **rules):
    """Minute 0, with every request waiting."""
    live = LiveOperation(*shifts, **rules)
    live.accept(*requests)
    return view_of(live)


def district_with(requests, shifts, **rules):
    view = view_with(requests, shifts, **rules)
    calendar = Calendar(view)
    (district,) = districts(view, calendar, range(len(calendar.days)), view.waiting)
    return district


def give(district, vehicle, *request_ids):
    """Add the requests to a vehicle's route, each at its best place."""
    draft = district.draft
    for request_id in request_ids:
        job = draft.job_index[request_id]
        assert draft.insert(job, draft.best_insertion(job, vehicle))


def loads(district):
    """The ids on each route that has any, in a form that is easy to compare."""
    routes = [district.draft.route(vehicle) for vehicle in range(len(district.day))]
    return sorted("".join(sorted({stop.request_id for stop in route})) for route in routes if route)
