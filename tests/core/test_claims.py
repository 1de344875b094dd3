import pytest

from dayrunner_core.claims import Deployment
from tests.support.builders import request
from tests.support.desk import Desk

OLD = Deployment(role="routing", method="insertion", started_at_ms=1)
NEW = Deployment(role="routing", method="reoptimize", started_at_ms=2)


@pytest.fixture
def desk():
    return Desk()


def test_a_restart_keeps_its_id_and_other_settings_do_not():
    assert Deployment(role="routing", method="insertion", started_at_ms=9).id == OLD.id
    assert Deployment(role="routing", method="insertion", options={"k": "1"}).id != OLD.id


def test_a_newcomer_takes_over_and_the_superseded_stands_by(desk):
    for deployment in (OLD, NEW):
        assert deployment.should_claim(desk.state)
        desk.append(deployment.claim(desk.state))
    assert (NEW.in_charge(desk.state), OLD.in_charge(desk.state)) == (True, False)
    assert (NEW.should_claim(desk.state), OLD.should_claim(desk.state)) == (False, False)


def test_the_standby_claims_back_once_the_holder_resigns(desk):
    for step in (OLD.claim, NEW.claim, NEW.resign):
        desk.append(step(desk.state))
    assert OLD.should_claim(desk.state)


def test_on_a_new_operation_the_earlier_deployment_yields_to_the_later(desk):
    desk.append(NEW.claim(desk.state))
    assert not OLD.should_claim(desk.state)


def test_claiming_twice_on_one_state_counts_once(desk):
    first, second = OLD.claim(desk.state), OLD.claim(desk.state)
    assert desk.append(first) is not None
    assert desk.append(second) is None


def test_totals_are_kept_by_strategy_and_the_first_inherits_what_came_before_it(desk):
    desk.accept(request("a", 1), request("b", 1))
    desk.append(OLD.claim(desk.state))
    desk.append(NEW.claim(desk.state))
    desk.accept(request("c", 1))
    assert {name: tally.requests for name, tally in desk.state.tallies.items()} == {
        "insertion": 2,
        "reoptimize": 1,
    }
