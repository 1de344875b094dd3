import math
import os
import subprocess
import sys

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from dayrunner_routing.engine.nearness import Target, approach_km
from dayrunner_routing.engine.rng import uniform


@given(st.integers(1, 2**64 - 1))
def test_random_numbers_follow_xorshift(bits):
    rng = np.array([bits], np.uint64)
    bits ^= (bits << 13) % 2**64
    bits ^= bits >> 7
    bits ^= (bits << 17) % 2**64
    assert (uniform(rng), int(rng[0])) == ((bits >> 11) / 2**53, bits)


@given(st.integers(0, 1_000))
def test_approach_is_the_least_price_over_the_waypoints(seed):
    random = np.random.default_rng(seed)
    waypoints = random.uniform(0, [20, 20, 1, 3_000], (8, 3, 4))
    shifts = random.uniform([60, 0], [200, 6_000], (8, 2))
    target, now = Target(5.0, 7.0, 0.0, 1_500.0, 2_500.0, 4.0, 1 / 60, 2_000.0, 1 / 240), 1_000.0

    def price(point, pace, ends_at):
        km = math.dist(point[:3], target[:3])
        start = max(max(point[3], now) + km * pace, target.ready_at)
        late_s = max(start + 4 * pace - target.due_at, 0) + max(start - ends_at, 0)
        return km + late_s / 60 + max(start - 2_000, 0) / 240 if ends_at >= target.ready_at else math.inf

    prices = np.empty(8)
    approach_km(waypoints, shifts, target, now, prices)
    expected = [min(price(point, *own) for point in row) for row, own in zip(waypoints, shifts, strict=True)]
    np.testing.assert_allclose(prices, expected, atol=1e-4)


def test_a_change_to_anything_that_a_kernel_uses_leaves_its_cached_code_behind(tmp_path):
    (tmp_path / "deep" / "er").mkdir(parents=True)
    decorator = "from dayrunner_routing.engine.compiled import kernel\n@kernel\n"
    (tmp_path / "caller.py").write_text(f"from deep.er.called import g\n{decorator}def f(): return g()\n")

    def result(factor, constant):
        (tmp_path / "plain.py").write_text(f"NUMBER = {constant}\n")
        source = f"from plain import NUMBER\n{decorator}def g(): return {factor} * NUMBER\n"
        (tmp_path / "deep" / "er" / "called.py").write_text(source)
        program = "from caller import f; print(f(), len(f.stats.cache_hits))"
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        return subprocess.check_output(
            [sys.executable, "-B", "-c", program], cwd=tmp_path, env=environment
        ).split()

    results = [result(2, 5), result(2, 5), result(3, 5), result(3, 7)]
    assert [tuple(map(int, found)) for found in results] == [(10, 0), (10, 1), (15, 0), (21, 0)]
