"""Monitor decides nothing. It shows the journal as metrics, a live map and an HTTP API.

The web side is in `dayrunner_monitor.app`, so that importing this package stays cheap.
"""

from dayrunner_monitor.monitor import Monitor

__all__ = ["Monitor"]
