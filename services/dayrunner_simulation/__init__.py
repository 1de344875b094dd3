"""Plays the outside world, through the doors that the real one uses: couriers, customers and the clock."""

from dayrunner_simulation.replay import Replay
from dayrunner_simulation.service import Simulation

__all__ = ["Replay", "Simulation"]
