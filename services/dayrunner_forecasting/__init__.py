"""Learns where and when requests arise, from uploaded history and the operation's own past days."""

from dayrunner_forecasting.service import Forecasting

__all__ = ["Forecasting"]
