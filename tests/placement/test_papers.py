"""The papers' systems, against values computed separately with general solvers."""

import numpy as np
import pytest

from placement import Tier, dca, solve, water_filling, zipf
from tests.placement.systems import RAO, ZHANG, best_of_slsqp

# popular, even, per_tier, dca, the best of 41 SLSQP starts, and the Lagrangian bound
CASES = {
    "rao": (zipf(30, 1), RAO, [0.636383, 0.5119, 0.683915, 0.696341, 0.698444, 0.698537]),
    "zhang": (zipf(30, 1), ZHANG, [0.644493, 0.495356, 0.665697, 0.686087, 0.687887, 0.688013]),
    "sparse devices": (
        zipf(30, 1),
        [Tier(0.2, 2, on_users=0.9), *ZHANG[1:]],
        [0.643011, 0.437413, 0.652341, 0.678677, 0.678836, 0.678836],
    ),
    "even is a saddle": (
        zipf(20, 0),
        [Tier(0.1, 3, on_users=1), Tier(3, 6)],
        [0.292532, 0.659561, 0.659561, 0.659561, 0.705166, 0.705166],
    ),
    "zhang, flat": (
        zipf(30, 0),
        ZHANG,
        [0.258011, 0.495356, 0.495356, 0.495356, 0.496206, 0.496206],
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_every_method_gives_the_reference_value(case):
    popularity, tiers, expected = CASES[case]
    methods = ["popular", "even", "per_tier", "dca", "optimal"]
    results = [solve(popularity, tiers, method) for method in methods]
    assert [r.hit_probability for r in results] == pytest.approx(expected[:-1], abs=1e-6)
    assert [r.upper_bound for r in results] == pytest.approx([expected[-1]] * 5, abs=1e-6)


def test_water_filling_gives_raos_figure_2():
    p, level = water_filling(zipf(20, 1), reach=0.8, capacity=4)
    assert level == pytest.approx(3.93979, abs=1e-6)
    assert p[:7] == pytest.approx([1, 1, 0.9661, 0.6065, 0.3276, 0.0997, 0], abs=5e-5)


@pytest.mark.parametrize("reach", [0.01, 0.8, 4000])
@pytest.mark.parametrize("capacity", [0, 1, 2.5, 5, 9])
def test_the_water_level_gives_back_the_probabilities(reach, capacity):
    popularity = np.array([0.1, 0.5, 0.05, 0.25, 0.1])
    p, level = water_filling(popularity, reach, capacity)
    assert p == pytest.approx(np.clip(level + np.log(popularity) / reach, 0, 1), abs=1e-12)
    assert p.sum() == pytest.approx(min(capacity, 5))


def test_water_filling_with_nothing_in_reach_is_the_limit_of_sparse_stations():
    p, level = water_filling([1, 3, 2], reach=0, capacity=2)
    assert (p.tolist(), level) == ([0, 1, 1], np.inf)


@pytest.mark.parametrize("nearest", [False, True])
@pytest.mark.parametrize(("reach", "share"), [(2.25, 0.5), (0.05, 1), (30, 1), (6, 0.01)])
def test_the_user_tier_alone_is_solved_by_every_optimizer(reach, share, nearest):
    popularity, tiers = zipf(12, 0.9), [Tier(reach, 3, on_users=share, nearest=nearest)]
    expected = best_of_slsqp(popularity, tiers, starts=2)
    for method in ["per_tier", "dca", "optimal"]:
        assert solve(popularity, tiers, method).hit_probability == pytest.approx(expected, abs=1e-8)


def test_dca_climbs_from_the_even_start_until_its_tolerance():
    result = dca(zipf(30, 1), RAO, tolerance=1e-4)
    gains = np.diff(result.history)
    assert result.history[0] == pytest.approx(0.5119, abs=1e-6)
    assert result.history[-1] == pytest.approx(result.hit_probability)
    assert gains[:-1].min() > 1e-4 >= gains[-1] >= 0
    assert len(dca(zipf(30, 1), RAO, max_iterations=3).history) == 4


def test_zhangs_baseline_is_the_two_tier_result_with_empty_macro_caches():
    popularity = zipf(30, 1)
    two_tiers = dca(popularity, ZHANG[:2])
    for macro in [Tier(1.0, 0), Tier(1.0, 10, fixed=np.zeros(30))]:
        baseline = dca(popularity, [*ZHANG[:2], macro])
        assert baseline.hit_probability == pytest.approx(two_tiers.hit_probability)
        assert not baseline.probabilities[2].any()
