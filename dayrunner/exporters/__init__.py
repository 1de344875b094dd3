"""A run, written in the formats of other tools."""
