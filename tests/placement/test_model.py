"""The hit formula, fixed tiers, edge cases and refusals."""

import math

import numpy as np
import pytest

from placement import METHODS, Placement, Tier, dca, hit_by_source, solve, zipf
from tests.placement.systems import RAO, best_of_slsqp

OPTIMIZERS = ["per_tier", "dca", "optimal"]


def test_shares_follow_the_lookup_order_with_the_own_cache_first():
    tiers = [Tier(math.log(4), 1, nearest=True), Tier(math.log(16), 1, on_users=0.4)]
    # Own cache 0.4 * 0.5; of the rest, the station 0.75 * 0.2; then devices 1 - 16**-0.5.
    shares = hit_by_source([1], tiers, [[0.2], [0.5]])
    assert shares == pytest.approx([0.2, 0.8 * 0.15, 0.68 * 0.75, 0.68 * 0.25])


def test_shares_match_drawing_the_caches_in_range():
    rng, draws = np.random.default_rng(0), 200_000
    tiers = [Tier(1.5, 1, on_users=0.6, nearest=True), Tier(2, 2)]
    popularity, p = np.array([0.5, 0.3, 0.2]), np.array([[0.6, 0.1, 0.3], [0.2, 1, 0.5]])
    device, station = p[:, rng.choice(3, draws, p=popularity)]
    found = [
        (rng.random(draws) < 0.6) & (rng.random(draws) < device),
        (rng.poisson(1.5, draws) > 0) & (rng.random(draws) < device),
        rng.binomial(rng.poisson(2, draws), station) > 0,
        np.ones(draws),
    ]
    observed = np.bincount(np.argmax(found, axis=0)) / draws
    assert hit_by_source(popularity, tiers, p) == pytest.approx(observed, abs=4 * 0.5 / draws**0.5)


def test_a_placement_of_ones_own_is_scored_and_bounded():
    p = np.zeros((2, 30))
    p[0, :2] = p[1, :8] = 1
    mine = Placement(zipf(30, 1), RAO, p)
    assert mine.hit_probability == pytest.approx(0.636383, abs=1e-6)
    assert mine.gap == pytest.approx(0.698537 - 0.636383, abs=2e-6)


@pytest.mark.parametrize("method", OPTIMIZERS)
def test_free_tiers_are_optimized_around_a_fixed_one(method):
    popularity, held = zipf(10, 1), np.array([1, 0, 0.5, 0.5, 0, 0, 0, 0, 0, 0])
    result = solve(popularity, [Tier(3, 2, fixed=held), RAO[0]], method)
    left = popularity * np.exp(-3 * held)
    expected = best_of_slsqp(left, RAO[:1], starts=2)
    assert result.probabilities[0].tolist() == held.tolist()
    assert result.hit_probability == pytest.approx(expected, abs=1e-8)
    assert result.upper_bound == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize("method", OPTIMIZERS)
@pytest.mark.parametrize(
    ("tiers", "expected"),
    [
        ([], 0),
        ([Tier(2, 0, on_users=0.5), Tier(1, 0)], 0),
        ([Tier(0, 2)], 0),
        ([Tier(0, 2, on_users=1), Tier(0, 3)], 0.7),
        ([Tier(0, 1, on_users=0.5)], 0.2),
        ([Tier(2, 9, on_users=0.5), Tier(1, math.inf)], 1 - 0.5 * math.exp(-3)),
        ([Tier(5000, 1)], 1),
        ([Tier(5000, 1, on_users=1), Tier(3000, 2)], 1),
        ([Tier(math.inf, 3, nearest=True)], 0.9),
        ([Tier(math.log(2), 1.5, nearest=True)], 0.5 * (0.4 + 0.15)),
    ],
)
def test_edge_cases(tiers, expected, method):
    result = solve([0.2, 0.4, 0, 0.1, 0.3], tiers, method)
    assert result.hit_probability == pytest.approx(expected, abs=1e-9)
    assert result.upper_bound == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize("method", OPTIMIZERS)
def test_a_reach_in_the_thousands_spreads_the_caches_almost_evenly(method):
    popularity = zipf(30, 1)
    expected = 8 / 30 + (np.log(popularity) - np.log(popularity).mean()) / 5000
    assert solve(popularity, [Tier(5000, 8)], method).probabilities[0] == pytest.approx(expected)


@pytest.mark.parametrize("method", [name for name in METHODS if name != "empty"])
def test_a_cache_larger_than_the_library_holds_all_of_it(method):
    assert solve([3, 2, 1], [Tier(1, 5)], method).probabilities.tolist() == [[1, 1, 1]]


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: Tier(-1, 2), "reach must be 0 or more"),
        (lambda: Tier(math.nan, 2), "reach must be 0 or more"),
        (lambda: Tier(math.inf, 2), "unless nearest"),
        (lambda: Tier(1, -2), "capacity must be"),
        (lambda: Tier(1, 2, on_users=50), "share from 0 to 1"),
        (lambda: Tier(1, 2, fixed=[0, 1.5]), "index 1 is 1.5"),
        (lambda: Tier(1, 2, fixed=[math.nan]), "index 0 is nan"),
        (lambda: Tier(1, 1, fixed=[1, 1]), "at most the capacity of 1"),
        (lambda: solve([1, 2, 3], [Tier(1, 1, fixed=[1, 0])]), "there are 3 contents"),
        (lambda: solve([1, 2], [RAO[0], RAO[0]]), "at most one tier"),
        (lambda: solve([], RAO), "one number for each content"),
        (lambda: solve([1, -1], RAO), "index 1 is -1"),
        (lambda: solve([0, 0], RAO), "above 0 for at least one"),
        (lambda: solve([1, 2], RAO, "best"), "one of popular, even"),
        (lambda: dca([1, 2], RAO, tolerance=-1), "tolerance"),
        (lambda: hit_by_source([1, 2], RAO, [[1, 0]]), r"shape \(2, 2\)"),
        (lambda: Placement([1, 2, 3], RAO, np.ones((2, 3))), "tier 0's probabilities must sum"),
    ],
)
def test_bad_input_is_refused(attempt, message):
    with pytest.raises(ValueError, match=message):
        attempt()
