"""Issues a forecast at the opening, after each batch of history and at each new day."""

from dayrunner_core.journal.events import Entry, ForecastIssued
from dayrunner_core.runtime.service import decision
from dayrunner_core.state import State
from dayrunner_forecasting.learning import learn


class Forecasting:
    """Stateless: all that it has learned is in the last forecast, so a restart loses nothing."""

    def decide(self, state: State) -> Entry | None:
        if not (state.owes("forecasting") and state.may_decide("forecasting")):
            return None
        forecast = learn(state.forecast, state.unlearned, state.settings.zone)
        issued = ForecastIssued(forecast=forecast, lesson_no=state.lesson_no, learned=len(state.unlearned))
        return decision(state, "forecasting", issued)
