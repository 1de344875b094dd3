"""An idle operation writes next to nothing, and still does everything on time."""

from dayrunner_core.inputs.commands import ReportPosition
from dayrunner_core.journal.codec import encode_entry
from dayrunner_core.state import IDLE_TICK_S
from tests.support.builders import DAY, request, second, shift
from tests.support.live_operation import LiveOperation


def dispatching(*shifts):
    return LiveOperation.dispatching(*shifts, strategy="insertion", waiting="drive-first")


def written_until(live, minutes, every_s=1):
    before = len(live.entries)
    for at in range(live.wall_clock + every_s, second(minutes) + 1, every_s):
        live.wait_until((at - second(0)) / 60)
    return live.entries[before:]


def test_days_without_orders_take_under_200_kb_each_though_nobody_reports_the_drive_home():
    live = dispatching(*(shift(f"v{n}", 10 * n, 10 * n) for n in range(10)))
    for n in range(10):
        live.accept(request(str(n), 10 * n + 1, 10 * n + 2))
        live.tell("completion", f"v{n}", f"+{n}")
        live.tell("completion", f"v{n}", f"-{n}")
    assert all(courier.itinerary for courier in live.state.couriers.values())
    written_until(live, DAY, every_s=60)
    entries = written_until(live, 2 * DAY, every_s=20)
    assert sum(len(encode_entry(entry)) for entry in entries) < 60_000
    assert {event.type for entry in entries for event in entry.events} == {"clock_ticked", "forecast_kept"}


def test_the_clock_ticks_at_the_very_second_of_what_is_due():
    live = dispatching(shift("v", shift_start=11.5))
    live.accept(request("ahead", 1, 2, created_at=7.25, ready_at=DAY))
    times = [entry.sequence for entry in written_until(live, 11.5) if entry.source == "clock"]
    assert times == [second(5), second(7.25), second(10), second(11.5)]


def test_it_ticks_each_second_while_a_stop_is_due():
    live = dispatching(shift("v"))
    live.accept(request("now", 1, 2))
    assert sum(entry.source == "clock" for entry in written_until(live, 0.5)) == 30


def test_a_parked_couriers_positions_write_no_ticks():
    live = dispatching(shift("v"))
    for passed_s in range(1, 30):
        live.wall_clock = second(0) + passed_s
        live.accept(ReportPosition(vehicle_id="v", x=0, y=0))
    assert sum(bool(entry.events) for entry in live.entries[-29:]) == 1


def test_the_time_that_is_shown_goes_on_between_ticks_but_not_without_intake():
    state = dispatching().state
    passed = [state.clock_reading(state.now + s) - state.now for s in (-5, 100, IDLE_TICK_S, 2 * IDLE_TICK_S)]
    assert passed == [0, 100, IDLE_TICK_S, 0]


def test_a_delivery_that_is_never_reported_does_not_keep_the_clock_busy():
    live = dispatching(shift("v"))
    live.accept(request("a", 1, 2))
    live.tell("completion", "v", "+a", now=1)
    written_until(live, 120, every_s=60)
    assert len(written_until(live, 130)) == 2
