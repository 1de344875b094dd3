"""The rules, one function each. docs/verify.md lists them."""

from dayrunner.verification.checks import (  # noqa: F401 - importing a module registers its checks
    breaks,
    cargo,
    custody,
    depot_visits,
    driving,
    outcomes,
    rows,
    shift_limits,
    summary,
    timing,
    workload,
)
from dayrunner.verification.checks.registry import CHECKS, Findings
from dayrunner.verification.day import CheckedDay


def findings(day: CheckedDay) -> Findings:
    for check in CHECKS:
        yield from check(day)
