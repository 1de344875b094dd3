"""A scenario as a folder of files."""

from dayrunner.scenarios.loading import load
from dayrunner.scenarios.saving import save

__all__ = ["load", "save"]
