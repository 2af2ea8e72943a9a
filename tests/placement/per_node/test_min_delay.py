"""The queueing model against closed forms and its twin, and the search against brute force."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from placement.per_node import Links, Lists, Network, greedy, min_delay, predict
from tests.placement.per_node.networks import as_tuples, fillings, follow, hits, placements, tiny


def cell(rate_hz, **links):
    """One user asks a helper (node 0), then a station (node 1). Each holds one of two contents."""
    network = Network(Lists.of([[0, 1]]), [1, 1], [3, 1], rate_hz)
    usual = Links(
        rate_bps=[4, 10],
        miss_station=1,
        miss_rate_bps=10,
        paths=Lists.of([[], [0]]),
        backhaul_rate_bps=[20],
    )
    return network, replace(usual, **links)


@pytest.mark.parametrize(("fifo", "expected_s"), [(False, 0.1 / 0.3), (True, 0.1 + 0.07 / 0.6)])
def test_one_link_has_the_delay_of_m_d_1(fifo, expected_s):
    network, links = cell(7, fifo=fifo)
    found = predict(replace(network, capacity=[0, 2]), links, Lists.of([[], [0, 1]]))
    assert found.delay_mean_s == pytest.approx(expected_s)
    assert found.loads == pytest.approx([0, 0.7])


def test_a_miss_crosses_the_backhaul_and_then_shares_the_radio_with_hits():
    found = predict(*cell(4, latency_s=0.3), Lists.of([[], [0]]))
    assert found.delay_mean_s == pytest.approx(0.1 / 0.6 + 0.25 * (0.3 + 0.05 / 0.95))
    assert found.hit_shares == pytest.approx([0, 0.75])
    assert found.backhaul_loads == pytest.approx([0.05])


@pytest.mark.parametrize("rates_bps", [[8], [10], [40], [40, 20], [8, 9]])
def test_equal_transfers_through_fifo_links_wait_as_long_as_at_the_slowest_alone(rates_bps):
    path = Lists.of([[], range(len(rates_bps))])
    network, links = cell(7, fifo=True, backhaul_fifo=True, backhaul_rate_bps=rates_bps, paths=path)
    alone_s = 1 / np.array([*rates_bps, 10])
    wait_s = 7 * alone_s.max() ** 2 / (2 * (1 - 7 * alone_s.max()))
    found = predict(network, links, Lists.of([[], []]))
    assert found.delay_mean_s == pytest.approx(alone_s.sum() + wait_s)


@given(st.integers(0, 10**6), st.floats(0.01, 2))
def test_the_prediction_is_that_of_following_every_user_and_content(seed, load):
    network, links = tiny(seed, load, nodes=4)
    rng = np.random.default_rng(seed)
    held = [each[rng.integers(len(each))] for each in (fillings(network, n) for n in range(4))]
    found, expected = predict(network, links, Lists.of(held)), follow(network, links, held)
    assert [*found.loads, *found.backhaul_loads] == pytest.approx(expected["loads"])
    assert found.lost_ratio == pytest.approx(expected["lost_ratio"])
    assert found.hit_ratio == pytest.approx(hits(network, held))
    if found.peak_load != pytest.approx(1):
        assert found.delay_mean_s == pytest.approx(expected["delay_s"])


def shortfalls(load):
    """The delay found over the least of all placements, wherever some placement is stable."""
    for seed in range(20):
        network, links = tiny(seed, load, contents=3, plain=True)
        best_s = min(follow(network, links, held)["delay_s"] for held in placements(network))
        found = min_delay(network, links)
        assert found.stable == (best_s < math.inf)
        if found.stable:
            yield (found.delay_mean_s + 1e-12) / (best_s + 1e-12)


def test_under_light_load_it_finds_the_best_of_all_placements():
    assert list(shortfalls(0.2)) == pytest.approx([1] * 20)


def test_from_an_overload_it_finds_a_stable_placement_where_one_exists_and_mostly_the_best():
    ratios = np.array(list(shortfalls(1.5)))
    assert 10 < len(ratios) < 20
    assert ratios.min() > 1 - 1e-9
    assert np.mean(ratios < 1.01) >= 0.8


@settings(max_examples=25)
@given(st.integers(0, 10**6), st.floats(0.05, 2), st.booleans())
def test_contents_fit_and_are_no_slower_than_greedy_or_a_start(seed, load, plain):
    network, links = tiny(seed, load, nodes=5, plain=plain, paced=True)
    links = replace(links, outage=0 * links.outage, miss_outage=0 * links.miss_outage)
    start = Lists.of(fillings(network, node)[-1] for node in range(5))
    found = min_delay(network, links, [start])
    held = as_tuples(found.contents)
    assert all(held[node] in fillings(network, node) for node in range(5))
    assert found.delay_mean_s == pytest.approx(predict(network, links, found.contents).delay_mean_s)
    for rival in start, greedy(network):
        assert found.delay_mean_s <= predict(network, links, rival).delay_mean_s + 1e-9


@pytest.mark.parametrize("fifo", [False, True])
def test_a_slow_helper_is_left_empty_until_the_station_is_busy(fifo):
    assert as_tuples(min_delay(*cell(0.1, fifo=fifo)).contents) == [(), (0,)]
    # At 11 a second the station alone is overloaded, and so is the helper with content 0.
    found = min_delay(*cell(11, fifo=fifo), starts=[Lists.of([[0], [1]])])
    assert as_tuples(found.contents) == [(1,), (0,)]
    assert found.loads == pytest.approx([2.75 / 4, 8.25 / 10])


def test_a_placement_that_is_only_just_stable_is_found():
    found = min_delay(*cell(13.33))
    assert found.peak_load == pytest.approx(0.99975)
    assert found.stable


def test_when_nothing_is_stable_it_says_so_and_eases_the_overload():
    found = min_delay(*cell(14))
    assert (found.stable, found.delay_mean_s) == (False, math.inf)
    assert found.peak_load == pytest.approx(1.05)


def test_losing_requests_is_no_way_to_lower_the_delay():
    unreliable = min_delay(*cell(0.1, rate_bps=[100, 10], outage=[0.9, 0]))
    assert (unreliable.contents[0].size, unreliable.lost_ratio) == (0, 0)
    cut_off = min_delay(*cell(0.1, miss_station=-1))
    assert (cut_off.hit_ratio, cut_off.lost_ratio) == pytest.approx((1, 0))


@pytest.mark.parametrize(
    ("links", "message"),
    [
        ({"rate_bps": [1, 0]}, "rate_bps must be above 0"),
        ({"rate_bps": [1, 2, 3]}, "one value or 2 of them"),
        ({"miss_station": 2}, "miss_station must hold whole numbers from -1 to 1"),
        ({"paths": Lists.of([[], [1]])}, "paths must hold whole numbers from 0 to 0"),
        ({"outage": 1.5}, "outage must be from 0 to 1"),
        ({"latency_s": -1}, "latency_s must be 0 or more"),
    ],
)
def test_bad_links_are_refused(links, message):
    with pytest.raises(ValueError, match=message):
        min_delay(*cell(1, **links))
