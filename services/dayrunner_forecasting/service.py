"""Issues a forecast at the opening, after each batch of history and at each new day, and learns the pace."""

from dayrunner_core.forecast import request_key
from dayrunner_core.journal.events import Entry, ForecastIssued, ForecastKept, PaceLearned
from dayrunner_core.runtime.service import decision
from dayrunner_core.state import State
from dayrunner_forecasting.learning import learn
from dayrunner_forecasting.pace import learn_pace


class Forecasting:
    """Stateless: all that it has learned is in the journal, so a restart loses nothing."""

    def decide(self, state: State) -> Entry | None:
        if not (state.owes("forecasting") and state.may_decide("forecasting")):
            return None
        if state.learned_no < state.lesson_no:
            return decision(state, "forecasting", _forecast(state))
        pace = learn_pace(state.pace, state.timings, state.now, state.settings.zone)
        return decision(state, "forecasting", PaceLearned(pace=pace, learned=len(state.timings)))


def _forecast(state: State) -> ForecastIssued | ForecastKept:
    """A request that was sent before is left out."""
    if state.learned_no and not state.unlearned:
        return ForecastKept(lesson_no=state.lesson_no)
    new = {request_key(request): request for request in state.unlearned}
    for keys in state.learned_keys.values():
        for key in keys:
            new.pop(key, None)
    forecast = learn(state.forecast, list(new.values()), state.settings.zone)
    return ForecastIssued(forecast=forecast, lesson_no=state.lesson_no, learned=len(state.unlearned))
