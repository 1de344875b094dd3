import dayrunner
from dayrunner_core.model import Stop
from dayrunner_routing import Plan
from dayrunner_routing.service import routing as service
from tests.support.builders import request, scenario, shift


def test_a_fault_in_routing_itself_is_reported_and_does_not_spin(monkeypatch):
    def deliver_without_collecting(view, plan):
        return Plan({key: (Stop("a", "delivery"),) for key in view.couriers}), {}

    monkeypatch.setattr(service, "complete", deliver_without_collecting)
    result = dayrunner.run(scenario([request("a", 1, 2)], [shift("v")]), "insertion")
    assert len(result.void_plans) == 1
    assert "without holding it" in result.fallbacks[0].cause
    assert result.summary.unserved == 1
