"""The joint optimum and its certificate, against brute force and a general solver."""

import itertools
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given

from placement import METHODS, Tier, branching, solve, zipf
from placement.pricing import Pricing
from tests.placement.systems import RAO, ZHANG, best_of_slsqp, random_system, systems


@pytest.mark.parametrize("seed", range(40))
def test_optimal_matches_multi_start_slsqp(seed):
    popularity, tiers = random_system(seed)
    rival = best_of_slsqp(popularity, tiers, starts=10)
    result = solve(popularity, tiers)
    assert result.hit_probability >= rival - 1e-5
    assert result.upper_bound >= rival


@given(systems())
def test_every_method_fits_and_none_beats_optimal_or_the_bound(system):
    popularity, tiers = system
    best = solve(popularity, tiers)
    for method in METHODS:
        result = solve(popularity, tiers, method)
        assert result.hit_probability <= best.upper_bound <= 1
        assert result.hit_probability <= best.hit_probability + 1e-9
        assert result.by_source.sum() == pytest.approx(1)
        for tier, p in zip(tiers, result.probabilities, strict=True):
            assert 0 <= p.min() <= p.max() <= 1
            assert p.sum() <= tier.capacity + 1e-9
            assert tier.fixed is None or np.array_equal(p, tier.fixed)


@pytest.mark.parametrize("seed", range(30))
def test_no_point_of_a_grid_is_cheaper_than_the_response_to_prices(seed):
    _, tiers = random_system(seed)
    rng = np.random.default_rng(seed)
    prices, weights = rng.exponential(0.1, len(tiers)), np.geomspace(30, 0.01, 25)
    p, miss = Pricing(tiers).respond(np.log(weights), prices)
    assert miss == pytest.approx(weights * np.prod(list(map(Tier.miss, tiers, p)), axis=0))

    axis = np.linspace(0, 1, int(1e5 ** (1 / len(tiers))))
    grid = np.array(np.meshgrid(*[axis] * len(tiers))).reshape(len(tiers), -1)
    costs = weights[:, None] * np.prod(list(map(Tier.miss, tiers, grid)), axis=0) + prices @ grid
    assert np.all(miss + prices @ p <= costs.min(axis=1) + 1e-13)


@pytest.mark.parametrize(("count", "contents", "capacity"), [(2, 7, 3), (3, 6, 2), (8, 3, 1)])
def test_nearest_tiers_match_trying_every_choice_of_whole_contents(count, contents, capacity):
    popularity = zipf(contents, 0.5)
    tiers = [Tier(0.3 + 0.2 * k, capacity, nearest=True) for k in range(count)]
    caches = np.array([c for c in itertools.product([0, 1], repeat=contents) if sum(c) == capacity])
    choices = itertools.product(*(np.exp(-tier.reach * caches) for tier in tiers))
    expected = 1 - (np.prod(list(choices), axis=1) @ popularity).min()
    result = solve(popularity, tiers)
    assert result.hit_probability == pytest.approx(expected, abs=1e-9)
    assert expected <= result.upper_bound < expected + 0.01


def test_station_tiers_alone_leave_no_gap():
    tiers = [Tier(reach, capacity) for reach, capacity in [(3, 4), (0.5, 30), (1, 9), (2, 9)]]
    assert 0 <= solve(zipf(200, 0.7), tiers).gap < 1e-7


@pytest.mark.parametrize("exponent", [0, 0.05, 0.8])
def test_the_gap_vanishes_in_a_large_library(exponent):
    tiers = [Tier(2.25, 1000, on_users=0.5), Tier(1, 2500), Tier(2, 5000, nearest=True)]
    assert 0 <= solve(zipf(30_000, exponent), tiers).gap < 1e-6


@pytest.mark.parametrize("seed", range(2, 100, 5))
def test_the_response_within_limits_is_the_cheapest_within_them(seed):
    rng = np.random.default_rng(seed)
    tiers = [Tier(rng.uniform(0.1, 5), 1, rng.random(), nearest=seed % 2), Tier(1.5, 1)]
    prices, weights = rng.exponential(0.1, 2), np.geomspace(30, 0.01, 12)
    low, high = np.sort(rng.random(2))
    pricing = Pricing(tiers, dict.fromkeys(range(12), (low, high)))
    p, miss = pricing.respond(np.log(weights), prices)
    grid = np.array(np.meshgrid(np.linspace(low, high, 200), np.linspace(0, 1, 200))).reshape(2, -1)
    costs = weights[:, None] * np.prod(list(map(Tier.miss, tiers, grid)), axis=0) + prices @ grid
    assert low <= p[0].min() <= p[0].max() <= high
    assert np.all(miss + prices @ p <= costs.min(axis=1) + 1e-13)


@pytest.mark.parametrize(("tiers", "best_known"), [(RAO, 0.698444), (ZHANG, 0.687887)])
def test_branching_tightens_the_bound_and_keeps_it_true(tiers, best_known, monkeypatch):
    plain = solve(zipf(30, 1), tiers)
    monkeypatch.setattr(branching, "_SHORTEST", 0)
    monkeypatch.setattr(branching, "_MOST_BRANCHINGS", 30)
    tight = solve(zipf(30, 1), tiers)
    assert 0 <= tight.gap < plain.gap / 20
    assert tight.upper_bound > best_known - 5e-7


def test_small_caches_in_a_long_library_are_certified_closely():
    assert 0 <= solve(zipf(20_000, 1), ZHANG).gap < 1e-5


def test_the_order_of_contents_and_tiers_only_reorders_the_answer():
    popularity, shuffle = zipf(30, 1), np.random.default_rng(0).permutation(30)
    straight, mixed = solve(popularity, ZHANG), solve(7 * popularity[shuffle], ZHANG[::-1])
    assert mixed.hit_probability == pytest.approx(straight.hit_probability, abs=1e-9)
    assert mixed.probabilities[2] == pytest.approx(straight.probabilities[0, shuffle], abs=1e-3)


def test_ties_are_broken_the_same_way_every_time():
    tiers = [Tier(0.5, 3, on_users=0.9), Tier(3, 4), Tier(1, 2, nearest=True)]
    first, second = (solve(np.ones(11), tiers).probabilities for _ in range(2))
    assert np.array_equal(first, second)
    assert solve([1, 2, 1, 1], [Tier(1, 2)], "popular").probabilities.tolist() == [[1, 1, 0, 0]]


def test_optimizing_loads_no_heavy_library():
    script = (
        "import sys, placement as p; p.solve([3, 2, 1], [p.Tier(1, 1, 0.5), p.Tier(1, 1)]);"
        "sys.exit(bool({'numba', 'scipy', 'simpy'} & set(sys.modules)))"
    )
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0
