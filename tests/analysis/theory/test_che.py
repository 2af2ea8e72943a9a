"""Che's approximation against plain caches that are fed Zipf requests."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from analysis.theory import che_occupancy


@pytest.mark.parametrize("eviction", ["lru", "fifo"])
def test_the_hit_ratio_matches_a_plain_cache(eviction):
    popularity = np.arange(1, 1001.0) ** -0.8
    popularity /= popularity.sum()
    cache, hits = {}, []
    for content in np.random.default_rng(1).choice(1000, 210_000, p=popularity).tolist():
        hits.append(content in cache)
        if eviction == "lru":
            cache.pop(content, None)
        cache[content] = True
        if len(cache) > 100:
            del cache[next(iter(cache))]
    batches = np.reshape(hits, (21, -1))[1:].mean(axis=1)
    error = batches.std(ddof=1) / np.sqrt(len(batches))
    expected = popularity @ che_occupancy(popularity, 100, eviction)
    assert batches.mean() == pytest.approx(expected, abs=4 * error)


@given(
    st.lists(st.just(0.0) | st.floats(1e-200, 1), min_size=1, max_size=30),
    st.integers(0, 35),
    st.sampled_from(["lru", "fifo", "random"]),
)
def test_the_cache_is_just_full_and_prefers_the_popular(popularity, capacity, eviction):
    held = che_occupancy(popularity, capacity, eviction)
    assert held.sum() == pytest.approx(min(capacity, np.count_nonzero(popularity)))
    assert np.all(np.diff(held[np.argsort(popularity)]) >= -1e-12)


def test_a_policy_without_a_formula_is_refused():
    with pytest.raises(ValueError, match="lru, fifo, random"):
        che_occupancy([0.5, 0.5], 1, "sieve")
