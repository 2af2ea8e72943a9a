"""The queueing means against worked values and the balance equations."""

import math

import numpy as np
import pytest

from analysis.theory import finite_source_delay_s, queue_delay_s


def test_the_two_means_at_load_0_7():
    assert queue_delay_s(0.1, 0.7, "ps") == pytest.approx(0.33333, abs=1e-5)
    assert queue_delay_s(0.1, 0.7, "fifo") == pytest.approx(0.21667, abs=1e-5)


def test_exponential_sizes_give_the_m_m_1_mean_under_both_queues():
    for queue in ("ps", "fifo"):
        assert queue_delay_s(0.1, 0.7, queue, size_variation=1) == pytest.approx(1 / (10 - 7))


def test_an_overloaded_link_has_no_finite_mean():
    assert queue_delay_s(0.1, [0, 1, 2]).tolist() == [0.1, np.inf, np.inf]


@pytest.mark.parametrize("users, think_s", [(1, 2.0), (5, 0.4), (40, 3.0)])
def test_the_finite_source_mean_matches_the_birth_and_death_chain(users, think_s):
    busy = np.arange(users + 1)
    chances = np.array([math.perm(users, int(n)) * (0.1 / think_s) ** n for n in busy])
    chances /= chances.sum()
    throughput_hz = (1 - chances[0]) / 0.1
    assert finite_source_delay_s(users, 0.1, think_s) == pytest.approx(
        chances @ busy / throughput_hz
    )


def test_nonsense_is_refused():
    with pytest.raises(ValueError, match="ps or fifo"):
        queue_delay_s(0.1, 0.5, "lifo")
    with pytest.raises(ValueError, match="at least 0"):
        queue_delay_s(0.1, np.nan)
    with pytest.raises(ValueError, match="users"):
        finite_source_delay_s(0, 0.1, 1)
