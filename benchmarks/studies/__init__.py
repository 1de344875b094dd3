"""Reproduces the findings of five papers. Each has a module with `findings(study) -> Iterator[Finding]`."""

from benchmarks.studies.study import Finding, Study, at_least, at_most

PAPERS = ("mitrovic-minic", "ghiani", "zou-dessouky", "angelelli", "wen")

__all__ = ["PAPERS", "Finding", "Study", "at_least", "at_most"]
