"""The live system in one process, as `dayrunner serve` runs it."""
