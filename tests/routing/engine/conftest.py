import pytest


@pytest.fixture(autouse=True)
def true_costs(monkeypatch):
    """The plain rules that these tests compare with do not steer requests to their first day."""
    monkeypatch.setattr("dayrunner_routing.engine.problem.price_later_days", lambda *_: None)
