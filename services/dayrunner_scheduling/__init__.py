"""Scheduling turns routes into itineraries, by deciding when each courier leaves each stop."""

from dayrunner_scheduling.rule import Round, WaitingRule
from dayrunner_scheduling.service import DEFAULT_WAITING, Scheduling

__all__ = ["DEFAULT_WAITING", "Round", "Scheduling", "WaitingRule"]
