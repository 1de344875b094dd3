import math
import statistics

import pytest

from dayrunner_core import commands
from dayrunner_simulation import Simulation
from dayrunner_simulation.service import RESEND_AFTER_CALLS
from tests.support.builders import label, minute, request, scenario, shift
from tests.support.days import mixed_day, plain_day
from tests.support.desk import Desk
from tests.support.rules import assert_sound
from tests.support.stage import SIMULATION, Stage

NOISE = {"travel_noise": 0.3, "service_noise": 0.3}


def ready_to_go(simulated=True):
    desk = Desk(shift("van"), simulated=simulated)
    desk.accept(request("a", 2, 5, ready_at=4, pickup_minutes=1))
    desk.assign(van="+a -a")
    return desk


def said(message):
    return [(report.type, label(report), minute(report.at.timestamp())) for report in message.commands]


def test_real_couriers_are_left_alone():
    state = ready_to_go(simulated=False).state
    assert (Simulation().decide(state), Simulation().next_action_at(state)) == (None, None)


def test_all_that_is_due_goes_in_one_message_with_its_exact_times():
    desk, simulation = ready_to_go(), Simulation()
    desk.wait_until(0.5)
    desk.accept(*simulation.decide(desk.state).commands)
    assert minute(simulation.next_action_at(desk.state)) == 2
    desk.wait_until(2.5)
    desk.accept(*simulation.decide(desk.state).commands)
    desk.wait_until(5.5)
    message = simulation.decide(desk.state)
    assert (said(message), message.topic) == ([("completion", "+a", 5), ("departure", "-a", 5)], "telemetry")


def test_nobody_sets_off_while_a_new_itinerary_is_owed():
    desk, simulation = ready_to_go(), Simulation()
    assert minute(simulation.next_action_at(desk.state)) == 0
    desk.accept(request("b", 1, 2))
    desk.decide(desk.plan(van="+b -b +a -a"))
    assert simulation.decide(desk.state) is None
    desk.wait_until(0.5)
    desk.issue()
    assert said(simulation.decide(desk.state)) == [("departure", "+b", 0.5)]


def test_a_lost_report_is_sent_again_but_not_at_once():
    desk, simulation = ready_to_go(), Simulation()
    lost = simulation.decide(desk.state)
    assert [simulation.decide(desk.state) for _ in range(2 * RESEND_AFTER_CALLS)] == [
        None
    ] * 2 * RESEND_AFTER_CALLS
    desk.wait_until(0.25)
    assert simulation.decide(desk.state) == lost


def test_reports_that_a_new_plan_overtook_move_no_parcel():
    desk, simulation = Desk(shift("van"), shift("bike"), simulated=True), Simulation()
    desk.accept(request("a", 0, 5))
    desk.assign(van="+a -a")
    in_the_post = simulation.decide(desk.state)
    assert ("completion", "+a", 0) in said(in_the_post)
    desk.assign(van="", bike="+a -a")
    desk.accept(*in_the_post.commands)
    assert (desk.holder("a"), desk.legs) == ("bike", [])


def test_a_large_fleet_sets_off_in_messages_within_the_limit():
    desk, simulation = Desk(*(shift(f"v{n}") for n in range(600)), simulated=True), Simulation()
    desk.accept(*(request(f"r{n}", 0, 5) for n in range(600)))
    desk.assign(**{f"v{n}": f"+r{n} -r{n}" for n in range(600)})
    desk.services.append(simulation)
    desk.settle()
    assert {job.status for job in desk.state.jobs.values()} == {"aboard"}


@pytest.mark.parametrize("seed", range(4))
def test_a_restart_at_every_moment_changes_nothing(seed):
    day = mixed_day(seed, noisy=True)
    restarted = Stage(day)
    for _ in restarted.steps():
        restarted.services[SIMULATION] = Simulation()
    assert restarted.finish().stops == Stage(day).finish().stops


def test_noise_is_log_normal_and_follows_the_seed():
    rows = [request(f"r{n}", 10 * n + 10, created_at=30 * n) for n in range(120)]
    day = scenario(rows, [shift("van")], simulation=NOISE)
    first, second = (Stage(day, "insertion", seed=seed).finish().stops for seed in (1, 2))
    factors = [math.log((stop.arrived_at - stop.set_off_at) / 600) for stop in first]
    assert (statistics.mean(factors), statistics.stdev(factors)) == pytest.approx((0, 0.3), abs=0.07)
    assert first != second


@pytest.mark.parametrize("habit", ["skipped_reports", "repeated_reports", "reordered_reports"])
def test_couriers_who_report_badly_still_serve_everybody(habit):
    def steps_heard(stage):
        events = (event for entry in stage.entries() for event in entry.events)
        return [event.step for event in events if event.type == "courier_progressed"]

    day = plain_day(0, simulation={habit: 0.7})
    sloppy, careful = Stage(day), Stage(plain_day(0))
    result = sloppy.finish()
    assert_sound(day, result)
    assert result.summary.served == careful.finish().summary.served == len(day.requests)
    assert steps_heard(sloppy) != steps_heard(careful)
    assert sloppy.state.tally.dead_letters == 0


def test_a_courier_taken_off_shift_finishes_the_drive():
    desk = ready_to_go()
    desk.services.append(Simulation())
    desk.wait_until(1)
    desk.accept(commands.EndShift(vehicle_id="van"))
    desk.wait_until(3)
    assert (desk.courier("van").leg, desk.courier("van").place) == (None, (2, 0))
