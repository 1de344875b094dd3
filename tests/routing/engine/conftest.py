import pytest


@pytest.fixture(autouse=True)
def true_costs(monkeypatch):
    """The plain rules that these tests compare with do not steer requests to their first day."""
    monkeypatch.setattr("dayrunner_routing.engine.problem.price_later_days", lambda *_: None)


@pytest.fixture(autouse=True)
def _timetables_try_as_long_as_the_engine(monkeypatch):
    monkeypatch.setattr("dayrunner_core.rules.timetable.SPARE_RIDE_ROUNDS", 2)
