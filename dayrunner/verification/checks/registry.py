"""The list of checks, which each joins by a decorator."""

from collections.abc import Callable, Iterator

from dayrunner.verification.day import CheckedDay
from dayrunner.verification.results import RuleFault, SkippedCheck

Findings = Iterator[RuleFault | SkippedCheck]
Check = Callable[[CheckedDay], Findings]

CHECKS: list[Check] = []


def check(function: Check) -> Check:
    CHECKS.append(function)
    return function
