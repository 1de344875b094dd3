"""Only one deployment at a time decides for a role. A deployment takes over by appending a claim."""

import hashlib
import json
from dataclasses import dataclass, field
from importlib.metadata import version

from dayrunner_core.journal.events import Claimed, Entry, Event, Resigned, Role
from dayrunner_core.runtime.service import decision
from dayrunner_core.state import State


@dataclass(frozen=True, slots=True, kw_only=True)
class Deployment:
    role: Role
    method: str
    options: dict[str, str] = field(default_factory=dict)
    id: str = ""  # Defaults to a hash of the release and the settings, so that a restart keeps it.
    started_at_ms: int = 0  # If two deployments claim a new operation, the one started later wins.

    def __post_init__(self) -> None:
        if not self.id:
            identity = json.dumps([version("dayrunner"), self.method, self.options], sort_keys=True)
            object.__setattr__(
                self, "id", f"{self.method}-{hashlib.sha256(identity.encode()).hexdigest()[:8]}"
            )

    def in_charge(self, state: State) -> bool:
        claim = state.claims.get(self.role)
        return claim is not None and claim.deployment == self.id

    def should_claim(self, state: State) -> bool:
        """A new deployment claims. One that was superseded stays on standby until the holder resigns."""
        if not state.opened or state.closed or self.in_charge(state):
            return False
        claim, known = state.claims.get(self.role), state.deployments.get(self.role, [])
        if claim is None or claim.deployment not in known:
            return True
        return self.id not in known and self.started_at_ms >= claim.started_at_ms

    def claim(self, state: State) -> Entry:
        """A standby's host also appends this, when the holder leaves a decision pending for too long."""
        claimed = Claimed(
            role=self.role,
            deployment=self.id,
            method=self.method,
            options=self.options,
            started_at_ms=self.started_at_ms,
        )
        return self.entry(state, claimed)

    def resign(self, state: State) -> Entry:
        return self.entry(state, Resigned(role=self.role, deployment=self.id))

    def entry(self, state: State, event: Event) -> Entry:
        return decision(state, f"{self.role}/{self.id}", event)
