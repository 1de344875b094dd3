"""Simulates couriers, customers and the clock, with the same commands that real clients send."""

from dayrunner_simulation.replay import Replay
from dayrunner_simulation.service import Simulation

__all__ = ["Replay", "Simulation"]
