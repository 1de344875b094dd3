import pytest

from dayrunner_core.runtime.claims import Deployment
from tests.support.builders import request
from tests.support.live_operation import LiveOperation

OLD = Deployment(role="routing", method="insertion", started_at_ms=1)
NEW = Deployment(role="routing", method="reoptimize", started_at_ms=2)


@pytest.fixture
def live():
    return LiveOperation()


def test_a_restart_keeps_its_id_and_other_settings_do_not():
    assert Deployment(role="routing", method="insertion", started_at_ms=9).id == OLD.id
    assert Deployment(role="routing", method="insertion", options={"k": "1"}).id != OLD.id


def test_a_newcomer_takes_over_and_the_superseded_stands_by(live):
    for deployment in (OLD, NEW):
        assert deployment.should_claim(live.state)
        live.append(deployment.claim(live.state))
    assert (NEW.in_charge(live.state), OLD.in_charge(live.state)) == (True, False)
    assert (NEW.should_claim(live.state), OLD.should_claim(live.state)) == (False, False)


def test_the_standby_claims_back_once_the_holder_resigns(live):
    for step in (OLD.claim, NEW.claim, NEW.resign):
        live.append(step(live.state))
    assert OLD.should_claim(live.state)


def test_on_a_new_operation_the_earlier_deployment_yields_to_the_later(live):
    live.append(NEW.claim(live.state))
    assert not OLD.should_claim(live.state)


def test_claiming_twice_on_one_state_counts_once(live):
    first, second = OLD.claim(live.state), OLD.claim(live.state)
    assert live.append(first) is not None
    assert live.append(second) is None


def test_totals_are_kept_by_strategy_and_the_first_inherits_what_came_before_it(live):
    live.accept(request("a", 1), request("b", 1))
    live.append(OLD.claim(live.state))
    live.append(NEW.claim(live.state))
    live.accept(request("c", 1))
    assert {name: tally.requests for name, tally in live.state.tallies.items()} == {
        "insertion": 2,
        "reoptimize": 1,
    }
