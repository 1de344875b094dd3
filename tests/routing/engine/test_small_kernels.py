import math

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from dayrunner_routing.engine.compiled import cache_folder
from dayrunner_routing.engine.nearness import Target, approach_km
from dayrunner_routing.engine.rng import uniform


@given(st.integers(1, 2**64 - 1))
def test_dice_follow_xorshift(bits):
    rng = np.array([bits], np.uint64)
    bits ^= (bits << 13) % 2**64
    bits ^= bits >> 7
    bits ^= (bits << 17) % 2**64
    assert (uniform(rng), int(rng[0])) == ((bits >> 11) / 2**53, bits)


@given(st.integers(0, 1_000))
def test_approach_is_the_least_price_over_the_anchors(seed):
    random = np.random.default_rng(seed)
    anchors = random.uniform(0, [20, 20, 1, 3_000], (8, 3, 4))
    terms = random.uniform([60, 0], [200, 6_000], (8, 2))
    target, now = Target(5.0, 7.0, 0.0, 1_500.0, 2_500.0, 4.0, 1 / 60), 1_000.0

    def price(anchor, pace, ends_at):
        km = math.dist(anchor[:3], target[:3])
        start = max(max(anchor[3], now) + km * pace, target.ready_at)
        late_s = max(start + 4 * pace - target.due_at, 0) + max(start - ends_at, 0)
        return km + late_s / 60 if ends_at >= target.ready_at else math.inf

    prices = np.empty(8)
    approach_km(anchors, terms, target, now, prices)
    expected = [min(price(anchor, *own) for anchor in row) for row, own in zip(anchors, terms, strict=True)]
    np.testing.assert_allclose(prices, expected, atol=1e-4)


def test_a_change_to_any_kernel_file_leaves_the_old_cache_behind(tmp_path):
    engine, strategy = tmp_path / "engine", tmp_path / "strategy"
    files = [engine / "called.py", strategy / "sibling.py"]
    for path in files:
        path.parent.mkdir()
        path.write_text("@kernel\ndef f(): return 1\n")
    folders = [cache_folder.__wrapped__(strategy, engine)]
    for path in files:
        path.write_text("@kernel\ndef f(): return 2\n")
        folders.append(cache_folder.__wrapped__(strategy, engine))
    assert len(set(folders)) == 3
    assert cache_folder.__wrapped__(strategy, engine) == folders[-1]
