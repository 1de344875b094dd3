"""Calls a plug-in so that neither an exception nor a hang in it can stop dispatch."""

from collections.abc import Callable
from threading import current_thread, main_thread
from typing import NamedTuple, TypeVar

from dayrunner_core.journal.events import Entry
from dayrunner_core.limits import MAX_FIELD_CHARS
from dayrunner_core.runtime.service import Meter, Task
from dayrunner_core.state import State

GIVE_UP_LIVE_S = 10.0
GIVE_UP_REPLAY_S = 30.0
"""Longer than live, because no customer is waiting and a time-out would change the result."""
PAUSE_GROWTH = 10
"""After n hangs in a row, the next `PAUSE_GROWTH ** n` calls are skipped, since each would delay dispatch."""

_Result = TypeVar("_Result")


class Failure(NamedTuple):
    """The result of a call that raised, hung or was skipped."""

    cause: str

    @staticmethod
    def of(error: BaseException) -> "Failure":
        text = f"{type(error).__name__}: {error}"[:MAX_FIELD_CHARS]
        return Failure(text.encode(errors="replace").decode())


NOT_ASKED = Failure("not asked, because it hung a moment ago")


def give_up_after_s(state: State) -> float:
    return GIVE_UP_REPLAY_S if state.clock_mode == "lockstep" else GIVE_UP_LIVE_S


def is_built_in(plug_in: object) -> bool:
    return type(plug_in).__module__.startswith(("dayrunner_routing.", "dayrunner_scheduling."))


class Supervisor:
    """Watches one plug-in on one operation."""

    def __init__(self) -> None:
        self._hangs = self._calls_to_skip = 0

    def task(
        self,
        call: Callable[[Callable[[], bool]], _Result],
        finish: Callable[[State, _Result | Failure, float], Entry | None],
        give_up_s: float,
        wrap_up_s: float | None = None,
        meter: Meter | None = None,
        is_quick: bool = False,
    ) -> Task:
        skipped = self._calls_to_skip > 0

        def run(out_of_time: Callable[[], bool]) -> tuple[_Result | Failure]:
            """Wraps the result in a tuple, to distinguish it from an exception that the host passes on."""
            try:
                return (NOT_ASKED if skipped else call(out_of_time),)
            except BaseException as error:  # A plug-in's sys.exit() is only a failed call too.
                if isinstance(error, KeyboardInterrupt) and current_thread() is main_thread():
                    raise
                return (Failure.of(error),)

        def finish_run(state: State, result: object, elapsed_ms: float) -> Entry | None:
            if isinstance(result, TimeoutError):
                self._hangs += 1
                self._calls_to_skip = PAUSE_GROWTH**self._hangs
                return finish(state, Failure.of(result), elapsed_ms)
            answer = result[0] if isinstance(result, tuple) else Failure(type(result).__name__)
            if self._calls_to_skip:
                self._calls_to_skip -= 1
            elif not isinstance(answer, Failure):
                self._hangs = 0
            return finish(state, answer, elapsed_ms)

        return Task(run, finish_run, wrap_up_s, give_up_s, meter or Meter(), is_quick)
