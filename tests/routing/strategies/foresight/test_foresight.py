from dataclasses import replace

import numpy as np
import pytest

import dayrunner
from dayrunner_core.inputs.commands import AddHistory
from dayrunner_forecasting import Forecasting
from dayrunner_routing import Draft
from dayrunner_routing.engine.lookahead import LookaheadSettings, evaluate
from dayrunner_routing.search import Lookahead, evaluate_lookahead
from dayrunner_routing.strategies import foresight
from dayrunner_routing.strategies.baselines.slack_penalty import price_tightness
from dayrunner_routing.strategies.foresight.regulars import expected_from_regulars, is_mostly_regulars
from dayrunner_routing.strategies.foresight.sampled_requests import Sampler
from tests.support.builders import DAY, minute, request, scenario, second, shift, story
from tests.support.live_operation import LiveOperation
from tests.support.moments import view_of


def steady(place, prefix, begins_at=-DAY, every=10, count=24, within=12):
    """Short trips from about one place."""
    times = range(begins_at, begins_at + every * count, every)
    return [
        request(f"{prefix}{at}", (place, at % 3), (place + 1, 0), created_at=at, due_at=at + within)
        for at in times
    ]


def view_after(today, history):
    live = LiveOperation(shift("v"), services=[Forecasting()])
    if history:
        live.accept(AddHistory(requests=history))
    for row in today:
        live.wait_until(minute(row.created_at.timestamp()))
        live.accept(row)
    return view_of(live)


def one_route(imagined=()):
    """From 0 by 10 to 20, with 60 minutes to spare."""
    live = LiveOperation(shift("v"), deadlines="hard")
    live.accept(request("a", 10, 20, due_at=80))
    view = view_of(live)
    samples = [row.resolve(view.settings, view.now) for row in imagined]
    return Draft(view, view.couriers, view.waiting, samples).insert_waiting()


def test_legs_are_discounted_for_time_to_wait_and_to_spare():
    draft = one_route()
    settings = LookaheadSettings(second(0), second(999), 0.1, 3_600.0, 0.2, 3_600.0)
    # The two legs can begin in 60 and 70 minutes at the latest.
    shares = (0.1 * 60 / 120 + 0.2 / 2) + (0.1 * 70 / 130 + 0.2 / 2)
    assert evaluate_lookahead(draft, Lookahead(settings))[1] == pytest.approx(
        -shares * 10_000 * draft.prices.metre, abs=2
    )
    assert evaluate_lookahead(draft, Lookahead(settings._replace(until=second(0))))[1] == 0


def test_samples_cost_their_best_insertion_or_their_ceiling():
    on_the_way, beyond = request("x", 12, 15, created_at=1), request("y", 20, 25, created_at=1)
    # The courier could be there in time only by setting off before it is made.
    sudden = request("z", 5, 6, created_at=30, due_at=32)
    draft, ceiling = one_route([on_the_way, beyond, sudden]), 10**9
    lookahead = Lookahead(LookaheadSettings(sample_weight=0.5), np.full(3, ceiling))
    assert evaluate_lookahead(draft, lookahead)[1] == (0 + 5_000 * draft.prices.metre + ceiling) // 2


def test_a_tight_stop_pays_for_its_minutes_inside_the_margin():
    draft = one_route()
    plain = draft.cost
    price_tightness(draft, trips=7, share=0.5)  # The trip takes 10 minutes, so from minute 10 on.
    assert draft.cost - plain == 0.5 * 10_000 * draft.prices.metre


@pytest.mark.parametrize(
    ("history", "trusted"),
    [
        (steady(0, "h"), True),
        (steady(40, "h"), False),
        ([], False),
    ],
    ids=["right", "elsewhere", "missing"],
)
def test_history_is_trusted_as_far_as_today_bears_it_out(history, trusted):
    sampler = Sampler.of(view_after(steady(0, "r", begins_at=0, count=9), history))
    assert sampler.trust == 1 if trusted else sampler.trust < 0.2
    samples = sampler.draw(50, 600)
    assert sum(sample.pickup[0] == 0 for sample in samples) > 45
    assert all(0 < sample.created_at - sampler.view.now <= 600 for sample in samples)


@pytest.mark.parametrize(("per_km", "moves"), [(0, True), (5, False)])
def test_an_idle_courier_moves_towards_demand_only_if_it_pays(per_km, moves):
    history = [row for place in (20, 21) for row in steady(place, f"h{place}", every=20, count=12)]
    day = scenario(
        [request("a", 1, 2, due_at=30)], [shift("v"), shift("w")], [history], costs={"per_km": per_km}
    )
    assert ("reposition" in story(dayrunner.run(day, "foresight"))) == moves


@pytest.mark.parametrize(("discount", "day_no"), [(0, 0), (0.6, 1)])
def test_what_can_wait_goes_tomorrow_when_tomorrow_will_be_busy_anyway(discount, day_no):
    shifts = [shift("v", 0, 0, shift_start=at, shift_end=at + 480) for at in (0, DAY)]
    day = scenario([request("a", 10, pickup_by=DAY + 400)], shifts, [steady(10, "h")], deadlines="hard")
    options = {"tomorrow_discount": discount, "later_discount": 0, "slack_discount": 0, "guesses": 0}
    result = dayrunner.run(day, "foresight", options=options | {"tight_share": 0})
    assert minute(result.stops[0].set_off_at) // DAY == day_no


def test_regulars_who_have_yet_to_call_are_expected():
    def calls(begins_at):
        return [request(f"{x}@{begins_at}", x, created_at=begins_at + x) for x in (10, 20, 30)]

    view = view_after(calls(0)[:1], [*calls(-2 * DAY), *calls(-DAY)])
    assert is_mostly_regulars(view.forecast)
    assert sorted(sample.pickup for sample in expected_from_regulars(view)) == [(20, 0), (30, 0)]
    assert not is_mostly_regulars(view_after([], [*steady(0, "h", -2 * DAY), *steady(9, "i")]).forecast)


@pytest.mark.parametrize(("spare_cores", "chains"), [(3, 3), (None, 4)])
def test_a_search_with_regulars_takes_no_more_cores_than_are_spare(monkeypatch, spare_cores, chains):
    history = [request(f"{x}@{at}", x, created_at=at + x) for at in (-2 * DAY, -DAY) for x in (10, 20, 30)]
    view, efforts = view_after([request("today", 10, created_at=10)], history), []
    monkeypatch.setattr(foresight, "search", lambda _, effort, focus: efforts.append(effort))
    foresight.Foresight(threads=4).improve(replace(view, spare_cores=spare_cores))
    assert [effort.chains for effort in efforts] == [chains]


def test_remembered_routes_cost_what_they_cost_afresh():
    random = np.random.default_rng(0)

    def drawn(name):
        return request(name, *map(tuple, random.uniform(0, 9, (2, 2)).tolist()), created_at=0, due_at=25)

    live = LiveOperation(shift("u"), shift("v", 5), shift("w", 9))
    live.accept(*map(drawn, "abcdef"))
    view = view_of(live)
    samples = [drawn(name).resolve(view.settings, view.now) for name in "xyz"]
    draft = Draft(view, view.couriers, view.waiting, samples).insert_waiting()
    lookahead = Lookahead(LookaheadSettings(sample_weight=1.0), np.full(3, 10**9))
    state, changed = evaluate_lookahead(draft, lookahead)[0], np.ones(3, np.int64)
    for job, vehicle in random.integers((6, 3), size=(400, 2)).tolist():
        draft.remove(job)
        draft.insert(job, draft.best_insertion(job, vehicle))
        remembered = evaluate(draft.problem, draft.routes, state, changed, draft.rng)
        assert remembered == evaluate_lookahead(draft, lookahead)[1]


@pytest.mark.parametrize(("per_wait_minute", "moves"), [(0, False), (5, True)])
def test_an_idle_courier_moves_towards_customers_whose_wait_has_a_price(per_wait_minute, moves):
    history = [
        row.model_copy(update={"due_at": None, "pickup_by": None, "asap": True}) for row in steady(20, "h")
    ]
    costs = {"per_wait_minute": per_wait_minute}
    day = scenario([request("a", 1, 2, due_at=30)], [shift("v"), shift("w")], [history], costs=costs)
    assert ("reposition" in story(dayrunner.run(day, "foresight"))) == moves
