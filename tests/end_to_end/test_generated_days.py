"""What must hold on any day."""

from dataclasses import replace

import pytest

import dayrunner
from dayrunner.generators import generate
from dayrunner_core import fold
from dayrunner_core.journal import codec
from dayrunner_core.runtime import plugins
from tests.support.builders import DAY, request, scenario, second, shift
from tests.support.days import mixed_day, until
from tests.support.rules import assert_sound
from tests.support.stage import Stage

RIDE_LIMITS_IN_SLOW_TRAFFIC = (535_780, 735_351)


@pytest.mark.parametrize("seed", [*range(40), *RIDE_LIMITS_IN_SLOW_TRAFFIC])
def test_every_request_has_one_outcome_and_no_hard_rule_is_broken(seed):
    day = mixed_day(seed)
    assert_sound(day, dayrunner.run(day))


@pytest.mark.parametrize("waiting", plugins.names("scheduling"))
def test_no_waiting_rule_breaks_a_hard_rule(waiting):
    for day in map(mixed_day, range(4)):
        assert_sound(day, dayrunner.run(day, "insertion", waiting))


@pytest.mark.parametrize(("seed", "minutes"), list(enumerate([30, 90, 150, DAY + 60] * 2)))
def test_nothing_sees_the_future(seed, minutes):
    """Neither later requests, nor later cancellations and breakdowns, change when and whither a leg began."""

    def departures(day):
        stops = dayrunner.run(day).stops
        return [
            (s.vehicle_id, s.origin, s.set_off_at, s.service_end < second(minutes) and s)
            for s in stops
            if s.set_off_at < second(minutes)
        ]

    def without_later(rows, column):
        later = (
            row for row in rows if getattr(row, column) and getattr(row, column).timestamp() > second(minutes)
        )
        cleared = {id(row): row.model_copy(update={column: None}) for row in later}
        return tuple(cleared.get(id(row), row) for row in rows)

    day = mixed_day(seed)
    past = until(day, minutes)
    past = replace(
        past,
        requests=without_later(past.requests, "cancelled_at"),
        shifts=without_later(day.shifts, "fails_at"),
    )
    assert departures(past) == departures(day)


def test_the_same_scenario_and_seed_write_the_same_stops(tmp_path):
    for name, seed in (("first", 7), ("again", 7), ("other", 8)):
        dayrunner.run(mixed_day(1, noisy=True), seed=seed, out=tmp_path / name)
    first, again, other = (
        (tmp_path / name / "stops.csv").read_bytes() for name in ("first", "again", "other")
    )
    assert first == again != other


@pytest.mark.parametrize("on_breakdown", ["strand", "recover"])
def test_a_city_day_with_cancellations_breakdowns_and_noise_accounts_for_every_request(on_breakdown):
    upsets = {"cancellations": 0.10, "breakdowns": 0.05, "noise": 0.25}
    city = generate("city", 0, {"orders": 100, "couriers": 20, "history_days": 1, **upsets})
    assert any(row.fails_at for row in city.shifts)
    rules = city.settings.rules.model_copy(update={"on_breakdown": on_breakdown})
    day = replace(city, settings=city.settings.model_copy(update={"rules": rules}))
    result = dayrunner.run(day)
    assert_sound(day, result)
    summary = result.summary
    assert summary.served + summary.cancelled + summary.unserved == len(day.requests)
    assert (summary.cancelled >= 4, summary.served >= 80) == (True, True)


@pytest.mark.parametrize("seed", range(3))
def test_a_snapshot_at_any_moment_and_the_rest_of_the_journal_give_the_same_state(seed):
    stage, snapshots = Stage(mixed_day(seed)), []
    for step, _ in enumerate(stage.steps()):
        if step % 10 == 0:
            stored = codec.encode_snapshot(
                codec.Snapshot(offset=stage.journal.last_offset(), state=stage.state)
            )
            snapshots.append(codec.decode_snapshot(stored))
            assert snapshots[-1].state == stage.state
    entries = stage.entries()
    assert fold.rebuild("test", entries) == stage.state
    for snapshot in snapshots:
        for entry in entries[snapshot.offset :]:
            fold.apply(snapshot.state, entry)
        assert snapshot.state == stage.state


def test_the_state_does_not_grow_with_the_days(monkeypatch):
    monkeypatch.setattr("dayrunner_forecasting.learning.MAX_EXAMPLES", 10)
    monkeypatch.setattr("dayrunner_forecasting.learning.COUNTED_DAYS", 8)
    monkeypatch.setattr("dayrunner_core.fold.tallies.DAYS_KEPT", 8)
    rows = [
        request(f"r{day:02}-{n}", n, n + 3, created_at=day * DAY + n) for day in range(41) for n in range(4)
    ]
    stage, sizes = Stage(scenario(rows, [shift("van")]), "insertion"), []
    for day in (10, 40):
        state = stage.play_until(day * DAY).state
        sizes.append(len(codec.encode_snapshot(codec.Snapshot(offset=0, state=state))))
    assert state.forecast.days == 40
    assert sizes[1] < 1.1 * sizes[0]
