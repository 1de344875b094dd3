"""Validates input messages, and turns each command into journal events or a dead letter."""

from dayrunner_intake.gate import Intake
from dayrunner_intake.parsing import parse

__all__ = ["Intake", "parse"]
