from dataclasses import replace

import pytest

import dayrunner
from benchmarks.common.runs import InvalidRunError, checked
from benchmarks.common.statistics import IntervalEstimate, mean, ratio, saving
from benchmarks.studies import Finding, at_least, at_most
from tests.support.builders import request, scenario, shift


def test_the_interval_of_a_mean_is_students():
    assert mean([1, 2, 3]) == pytest.approx((2, 4.303 / 3**0.5, 3), abs=1e-3)


def test_pairing_removes_the_spread_between_instances():
    assert saving([90, 900, 9_000], [100, 1_000, 10_000]) == pytest.approx((0.1, 0, 3))
    assert ratio([9, 11], [10, 10]) == pytest.approx((1, 1.2706, 2), abs=1e-4)


@pytest.mark.parametrize(
    ("target", "verdict"), [(at_least(0.05), "**no**"), (at_most(0.05), "yes"), (None, "")]
)
def test_a_finding_is_judged_by_its_target(target, verdict):
    finding = Finding(name="n", published="p", ours=IntervalEstimate(0.04, 0.02, 10), target=target)
    assert finding.cells()[3:] == ("4.0%", "10", "2.0% to 6.0%", verdict)


def test_a_run_that_a_fallback_answered_is_refused():
    class Broken:
        def plan(self, view):
            raise ValueError("no idea")

    result = dayrunner.run(scenario([request("a", 1, 2)], [shift("v", 0)]), Broken())
    with pytest.raises(InvalidRunError, match=r"fallbacks.*no idea"):
        checked(result)
    with pytest.raises(InvalidRunError, match="void plans"):
        checked(replace(result, fallbacks=(), void_plans=result.fallbacks))
