"""Decides whether a message from outside becomes facts or a dead letter."""

from dayrunner_intake.gate import Intake
from dayrunner_intake.parsing import parse

__all__ = ["Intake", "parse"]
