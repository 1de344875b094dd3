"""Who holds a parcel: from its pickup or loading, through any breakdown, to its delivery or return."""

from itertools import pairwise
from math import inf

from dayrunner.verification.checks.registry import Findings, check
from dayrunner.verification.day import CheckedDay


@check
def collected_first(day: CheckedDay) -> Findings:
    for parcel in day.parcels.values():
        outcome = day.outcomes.get(parcel.request.id)
        if not parcel.handlings or (first := parcel.handlings[0]).action in ("pickup", "loading"):
            continue
        if parcel.request.pickup:
            yield first.fault("custody", f"the {first.action} comes before any pickup")
        elif outcome is None or outcome.picked_up_at is None:
            yield first.fault("loading", "neither a row nor picked_up_at says when it was loaded")
        else:
            stay = f"for {parcel.request.pickup_s:,} s from picked_up_at, {day.clock(outcome.picked_up_at)}"
            yield first.fault("loading", f"no row loads it, and its courier is not free at a depot {stay}")


@check
def one_holder_at_a_time(day: CheckedDay) -> Findings:
    for parcel in day.parcels.values():
        for before, handling in pairwise(parcel.handlings):
            earlier = f"the {before.action} by vehicle {before.shift.terms.id!r} at {day.clock(before.start)}"
            if handling.action in ("pickup", "loading") or not before.puts_aboard:
                yield handling.fault("custody", f"the {handling.action} comes after {earlier}")
            elif handling.action != "recovery" and handling.shift is not before.shift:
                yield handling.fault("custody", f"the {handling.action} is not in the shift of {earlier}")


@check
def nothing_left_aboard(day: CheckedDay) -> Findings:
    for parcel in day.parcels.values():
        if parcel.left_aboard and parcel.handlings[-1].shift.terms.fails_at == inf:
            yield parcel.fault("custody", "the parcel is still aboard when the shift ends")


@check
def nothing_after_cancellation(day: CheckedDay) -> Findings:
    for handling in day.handlings:
        end, cancelled_at = day.earliest_end(handling), handling.request.cancelled_at
        if handling.action not in ("recovery", "return") and end > cancelled_at:
            times = f"{day.clock(end)}, after cancelled_at, {day.clock(cancelled_at)}"
            yield handling.fault("cancellation", f"the {handling.action} ends at {times}")


@check
def returns(day: CheckedDay) -> Findings:
    for handling in (each for each in day.handlings if each.action == "return"):
        request = handling.request
        first = day.parcels[request.id].handlings[0]
        has_failed = day.parcels[request.id].failed_deliveries(handling.set_off_at)
        if handling.set_off_at < request.cancelled_at and not has_failed:
            yield handling.fault(
                "return",
                f"sets off at {day.clock(handling.set_off_at)} with no cancellation or failed attempt",
            )
        if request.delivery is None:
            yield handling.fault("return", "a collection is served once collected, so it cannot go back")
        if first.action in ("pickup", "loading") and not day.meter.same_place(handling.place, first.place):
            yield handling.fault(
                "return", f"it is left at {handling.place}, but was collected at {first.place}"
            )


@check
def attempts(day: CheckedDay) -> Findings:
    rules = day.settings.rules
    for parcel in (parcel for parcel in day.parcels.values() if parcel.failures):
        request, after_pickup = parcel.request, parcel.failed_deliveries()
        before_pickup = [leg for leg in parcel.failures if leg not in after_pickup]
        for action, place, legs in (
            ("pickup", request.pickup, before_pickup),
            ("delivery", request.delivery, after_pickup),
        ):
            at_the_door = [leg for leg in legs if place and day.meter.same_place(leg.stop.place, place)]
            # A live courier may also fail a return or a loading, and may try sooner or more often than told.
            if day.from_journal or not legs:
                continue
            if len(at_the_door) < len(legs):
                yield legs[0].fault("attempt", f"a {action} fails at another place than {place}")
            starts: list[float] = [leg.stop.service_start for leg in legs]
            starts += (each.start for each in parcel.handlings if each.action == action)
            if len(starts) > rules.attempts:
                yield legs[-1].fault(
                    "attempt", f"the {action} is tried {len(starts)} times, but attempts is {rules.attempts}"
                )
            for leg, start in zip(legs, starts[1:], strict=False):
                if start < leg.stop.service_end + round(60 * rules.retry_minutes):
                    yield leg.fault(
                        "attempt",
                        f"the {action} is tried again at {day.clock(start)}, before retry_minutes are over",
                    )


@check
def nothing_after_breakdown(day: CheckedDay) -> Findings:
    for leg in day.legs:
        if leg.stop.service_end > (fails_at := leg.shift.terms.fails_at):
            times = f"{day.clock(leg.stop.service_end)}, after fails_at, {day.clock(fails_at)}"
            yield leg.fault("breakdown", f"the row ends at {times}")


@check
def recoveries(day: CheckedDay) -> Findings:
    for parcel in day.parcels.values():
        for before, handling in pairwise(parcel.handlings):
            if handling.action != "recovery":
                continue
            holder, place = f"vehicle {before.shift.terms.id!r}", before.shift.last_place
            if day.settings.rules.on_breakdown != "recover":
                yield handling.fault("recovery", "rules.on_breakdown is not 'recover'")
            if parcel.request.delivery is None:
                yield handling.fault(
                    "recovery", "a collection is served once collected, so it is not fetched"
                )
            if handling.set_off_at < before.shift.terms.fails_at:
                set_off = day.clock(handling.set_off_at)
                yield handling.fault("recovery", f"sets off at {set_off}, when {holder} has not broken down")
            elif not day.meter.same_place(handling.place, place):
                yield handling.fault(
                    "recovery", f"it is at {handling.place}, but {holder} stopped at {place}"
                )
