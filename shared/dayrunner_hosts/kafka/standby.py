"""When a deployment that is not in charge should take a role over."""

from dataclasses import dataclass

from dayrunner_core.journal.events import Role
from dayrunner_core.state import State

PATIENCE_WITH_ABSENT_S = 4.0
"""With a holder that has no replica left. It leaves time for one that is only being restarted."""
PATIENCE_WITH_PRESENT_S = 90.0
"""With one that runs and does not decide. It may be deep in a search, so this doubles with each try."""


def group_of(role: str, deployment_id: str) -> str:
    return f"{role}.{deployment_id}"


@dataclass(slots=True)
class Standby:
    """Watches one role on one operation."""

    role: Role
    _progress: object = None
    _owed_since_s: float = 0.0
    _absent_since_s: float = 0.0
    _tries: int = 0

    def is_stuck(self, state: State, now_s: float) -> bool:
        """Whether a decision is owed, and none has come since the last look."""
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
            self._progress, self._owed_since_s, self._absent_since_s = progress, now_s, now_s
        return stuck

    def runs_out_of_patience(self, holder_present: bool, now_s: float) -> bool:
        """Ask while `is_stuck`. A yes counts as a try."""
        if holder_present:
            self._absent_since_s = now_s
            due = now_s - self._owed_since_s >= PATIENCE_WITH_PRESENT_S * (1 << self._tries)
        else:
            due = now_s - self._absent_since_s >= PATIENCE_WITH_ABSENT_S
        if due:
            self._progress, self._tries = None, self._tries + holder_present
        return due

    def start_over(self) -> None:
        """An outage of the broker is not the holder's fault."""
        self._progress = None
