"""Converts VROOM's times, which are Unix timestamps, seconds from midnight or seconds from the start."""

from collections.abc import Iterable, Sequence
from datetime import UTC, datetime

from dayrunner.importers.lines import DAY_START
from dayrunner.importers.vroom_input import TimeWindow, VroomInput
from dayrunner_core.inputs.rows import WINDOW_FIELDS
from dayrunner_core.model import DAY_S, StopKind

TIMESTAMPS = range(10**8, 4 * 10**9)
"""Smaller times count from the start of the plan, and larger ones stand for "never"."""
DEADLINES = range(10**9 + 1, 2**31 - 1)
"""The timestamps that are not also a common way to write "never"."""
HORIZON_S = 365 * DAY_S
EARLIEST_CLOCK_S = 4 * 3_600
"""A plan that counts from its own start would not leave its first hours empty."""


class VroomClock:
    def __init__(self, problem: VroomInput) -> None:
        shifts = [vehicle.time_window for vehicle in problem.vehicles]
        tasks = [window for step in problem.steps for window in step.time_windows]
        stamps = _timestamps([*filter(None, shifts), *tasks])
        self.zero_at, self.notes = 0, list[str]()  # The Unix time that is 0 in the input.
        if not stamps:
            windows = _limiting(filter(None, shifts)) or _limiting(tasks)
            is_clock = min((opens for opens, _ in windows), default=0) >= EARLIEST_CLOCK_S
            zero = DAY_START.replace(hour=0) if is_clock else DAY_START
            self.zero_at = round(zero.replace(tzinfo=UTC).timestamp())
            if windows:
                origin = "midnight" if is_clock else "the start"
                self.notes.append(f"times: read as seconds from {origin}, so 0 is {zero:%Y-%m-%d %H:%M} UTC")
        self._first = min(stamps, default=0)
        if stamps and not all(window and window[0] in TIMESTAMPS for window in shifts):
            self._first -= DAY_S  # A vehicle without a window may leave as early as it needs to.
        self.start = self._datetime(self._first)

    def window(self, window: TimeWindow | None, opens: str, closes: str) -> dict[str, object]:
        if window is None:
            return {}
        is_endless = window[1] > self._first + HORIZON_S
        return {opens: self._datetime(window[0]), closes: None if is_endless else self._datetime(window[1])}

    def stop_windows(self, windows: Sequence[TimeWindow], kind: StopKind) -> dict[str, object]:
        if len(windows) <= 1:
            return self.window(next(iter(windows), None), *WINDOW_FIELDS[kind])
        # Each of several windows needs an end.
        last = self._first + HORIZON_S
        return {f"{kind}_windows": [[self._datetime(min(at, last)) for at in window] for window in windows]}

    def _datetime(self, at: int) -> datetime:
        at = self.zero_at + min(max(at, self._first), TIMESTAMPS.stop)
        return datetime.fromtimestamp(at, UTC).replace(tzinfo=None)


def _limiting(windows: Iterable[TimeWindow]) -> list[TimeWindow]:
    """Leaves out those from 0 to the end of the day or later, which fit either way of counting."""
    return [window for window in windows if window[0] > 0 or window[1] < DAY_S - 1]


def _timestamps(windows: Sequence[TimeWindow]) -> list[int]:
    """Empty if the times count from the start, in which case a very late end stands for "never"."""
    if any(start in TIMESTAMPS for start, _ in windows):
        return [at for window in windows for at in window if at in TIMESTAMPS]
    if any(0 < end < TIMESTAMPS.start for _, end in windows):
        return []
    return [end for _, end in windows if end in DEADLINES]
