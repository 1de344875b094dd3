"""Learns where and when requests come, from history and from the journal's own past."""

from dayrunner_forecasting.service import Forecasting

__all__ = ["Forecasting"]
