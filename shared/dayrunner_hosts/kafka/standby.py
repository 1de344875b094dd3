"""Decides when a standby deployment takes a role over from the one that holds it."""

from dataclasses import dataclass

from dayrunner_core.journal.events import Role
from dayrunner_core.state import State

PATIENCE_WITH_ABSENT_S = 4.0
"""The wait if the holder has no replica left. It allows for one that is only restarting."""
PATIENCE_WITH_PRESENT_S = 90.0
"""The wait if the holder is up but silent. It may be in a long search, so this doubles after each try."""


def group_of(role: str, deployment_id: str) -> str:
    return f"{role}.{deployment_id}"


@dataclass(slots=True)
class Standby:
    """Watches one role on one operation."""

    role: Role
    _progress: object = None
    _stuck_since_s: float = 0.0
    _absent_since_s: float = 0.0
    _tries: int = 0

    def is_stuck(self, state: State, now_s: float) -> bool:
        """Whether a decision is pending, and the holder has made none since the last call."""
        progress = None
        if self.role in state.claims and state.owes(self.role) and state.may_decide(self.role):
            holder = state.claims[self.role].deployment
            routed = state.answered_no, state.settled_no
            progress = (
                holder,
                routed if self.role == "routing" else state.sequences.get(f"{self.role}/{holder}"),
            )
        else:
            self._tries = 0
        stuck = progress is not None and progress == self._progress
        if not stuck:
            self._progress, self._stuck_since_s, self._absent_since_s = progress, now_s, now_s
        return stuck

    def runs_out_of_patience(self, holder_present: bool, now_s: float) -> bool:
        """Whether to take over now. Call only while `is_stuck`; returning True counts as a try."""
        if holder_present:
            self._absent_since_s = now_s
            due = now_s - self._stuck_since_s >= PATIENCE_WITH_PRESENT_S * (1 << self._tries)
        else:
            due = now_s - self._absent_since_s >= PATIENCE_WITH_ABSENT_S
        if due:
            self._progress, self._tries = None, self._tries + holder_present
        return due

    def start_over(self) -> None:
        """Restart the wait, since a broker outage is not the holder's fault."""
        self._progress = None
