"""What every service shares, free of I/O: the model, the rules, the events, the fold and travel models."""

from dayrunner_core import old_paths

old_paths.install()
