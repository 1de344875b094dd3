"""Intake's host: records from the input topics become journal entries or dead letters."""
