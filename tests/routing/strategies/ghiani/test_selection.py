import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dayrunner_routing.strategies.ghiani.selection import Choice, SelectionSettings, select


def normal(means, random, own_noise=1.0, shared_noise=0.0):
    means = np.array(means, float)
    return lambda rivals, _: (
        means[rivals] + random.normal(0, own_noise, len(rivals)) + random.normal(0, shared_noise)
    )


def table(*rows):
    """A row for each sample."""
    return lambda rivals, sample: np.array(rows[sample])[rivals]


@pytest.mark.parametrize("confidence", [0.75, 0.95])
def test_picks_the_best_at_the_stated_confidence_in_the_hardest_case(confidence):
    """Every rival is worse by just the indifference. The first samples alone are right half the time."""
    random, settings = np.random.default_rng(0), SelectionSettings(0.4, confidence)
    observe = normal([0.4, 0.4, 0.4, 0, 0.4], random)
    right = np.mean([select(5, observe, settings).best == 3 for _ in range(300)])
    assert confidence <= right < 1


def test_stops_where_the_formula_says():
    """h² = 2 (0.2⁻¹ - 1) = 8 and S² = 1, so the margin is 4 - r / 2: the lead of 1 is enough at r = 7."""
    observe = table([0, 1], [0, -1], [0, 0], [0, 1], *[[0, 0]] * 9)
    assert select(2, observe, SelectionSettings(1, 0.9, first_samples=3)) == Choice(best=0, samples=7)


def test_a_clear_loser_is_sampled_no_further():
    asked, observe = [], normal([0, 50, 0.1], np.random.default_rng(1))
    select(
        3,
        lambda rivals, sample: asked.append(list(rivals)) or observe(rivals, sample),
        SelectionSettings(0.1),
    )
    assert asked[:11] == [[0, 1, 2]] * 10 + [[0, 2]]


def test_noise_that_all_candidates_share_costs_no_samples():
    observe = normal([1, 0], np.random.default_rng(2), own_noise=0.1, shared_noise=1_000)
    assert select(2, observe, SelectionSettings(0.5)) == Choice(best=1, samples=10)


def test_the_first_of_equals_wins_at_once():
    assert select(3, table([9, 2, 2], [7, 0, 0]), SelectionSettings(1, first_samples=2)) == Choice(
        best=1, samples=2
    )


def test_a_lone_candidate_needs_no_sample():
    assert select(1, table(), SelectionSettings(1)) == Choice(best=0, samples=0)


def test_limits_on_samples_and_time_give_the_leader():
    observe = normal([0, 0], np.random.default_rng(3))
    assert select(2, observe, SelectionSettings(1e-6, most_samples=25)).samples == 25
    assert select(2, table(), SelectionSettings(1), out_of_time=lambda: True) == Choice(best=0, samples=0)
    clock = iter([False, True])
    assert select(2, table([5, 3]), SelectionSettings(1), lambda: next(clock)) == Choice(best=1, samples=1)


@given(st.lists(st.integers(-1_000, 1_000), min_size=2, max_size=30))
def test_without_noise_it_is_the_minimum(costs):
    assert select(len(costs), table(costs, costs), SelectionSettings(5, first_samples=2)).best == np.argmin(
        costs
    )
