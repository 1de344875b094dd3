"""Rough geography, for where no travel model is needed."""

KM_PER_DEGREE = 111.2
"""Of latitude, and of longitude at the equator."""
