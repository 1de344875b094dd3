"""Monitor decides nothing: it shows the journal as metrics. Its process also runs `dayrunner_web`."""

from dayrunner_monitor.monitor import Monitor

__all__ = ["Monitor"]
