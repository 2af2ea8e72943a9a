"""Inclusion probabilities of drawing distinct contents by popularity."""

import itertools

import numpy as np
import pytest

from placement import Tier, preference, solve, zipf


def included(popularity, capacity):
    return solve(popularity, [Tier(1, capacity)], "preference").probabilities[0]


def by_every_sequence(popularity, draws):
    p = np.zeros(len(popularity))
    for drawn in itertools.permutations(np.flatnonzero(popularity), draws):
        left = [np.delete(popularity, drawn[:k]).sum() for k in range(draws)]
        p[list(drawn)] += np.prod(popularity[list(drawn)] / left)
    return p


@pytest.mark.parametrize("draws", [1, 2, 3, 5])
@pytest.mark.parametrize(
    "popularity",
    [zipf(6, 1), np.array([1, 0, 3, 1, 1, 3, 2.0]), np.array([1, 1e-3, 1e-9, 1e-40, 3e-40, 1e-41])],
)
def test_it_matches_summing_over_every_sequence_of_draws(popularity, draws):
    assert included(popularity, draws) == pytest.approx(
        by_every_sequence(popularity, draws), abs=1e-9
    )


def test_it_matches_a_recursion_for_two_classes_of_contents():
    # chances[k]: exactly k of the draws so far came from the 3,000 contents of weight 7.
    draws, k = 2500, np.arange(2501)
    chances = (k == 0).astype(float)
    for done in range(draws):
        hot, cold = 7 * (3000 - k), 9000 - (done - k)
        moved = chances * hot / (hot + cold)
        chances += np.roll(moved, 1) - moved
    p = included(np.repeat([7, 1], [3000, 9000]), draws)
    assert p[[0, -1]] == pytest.approx([chances @ k / 3000, chances @ (draws - k) / 9000], abs=1e-9)


def test_a_large_library_matches_the_closed_form_for_two_draws():
    q = zipf(100_000, 0.9)
    odds = q / (1 - q)
    assert included(q, 2) == pytest.approx(q * (1 + odds.sum() - odds), rel=1e-7)


def test_grouping_a_large_library_changes_almost_nothing(monkeypatch):
    popularity = zipf(2500, 0.6)
    grouped = included(popularity, 800)
    monkeypatch.setattr(preference, "_MOST_EXACT", 2500)
    assert grouped == pytest.approx(included(popularity, 800), abs=1e-7)
    assert grouped.sum() == pytest.approx(800, rel=1e-8)


def test_capacities_that_are_not_a_plain_number_of_draws():
    popularity = np.array([0.5, 0, 0.3, 0.2])
    assert included(popularity, 0).tolist() == [0, 0, 0, 0]
    assert included(popularity, 4).tolist() == [1, 0, 1, 1]
    assert included(popularity, 1.5) == pytest.approx(
        (popularity + by_every_sequence(popularity, 2)) / 2
    )
