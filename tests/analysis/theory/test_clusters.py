"""The cluster formulas against reference values, and against the equations as printed."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.integrate import quad, simpson

from analysis.theory import ClusterNetwork, printed_inclusion

THRESHOLDS_DB = [-10, 0, 10, 20]


def network(contents=100, zipf=0.4, device_capacity=5, station_capacity=50, **changes):
    popularity = np.arange(1, contents + 1.0) ** -zipf
    popularity /= popularity.sum()
    station_holds = (np.arange(contents) < station_capacity).astype(float)
    device_holds = printed_inclusion(popularity, device_capacity)
    return ClusterNetwork(popularity, device_holds, station_holds, **changes)


def test_cache_and_hit_probabilities_match_the_reference():
    paper = network()
    assert paper.device_holds.sum() == pytest.approx(4.93806, abs=1e-5)
    assert_allclose(paper.device_holds[[0, 9, 99]], [0.184547, 0.07704, 0.031255], atol=1e-6)
    assert paper.cluster_hit == pytest.approx(0.574286, abs=1e-6)
    assert paper.hit == pytest.approx(0.797475, abs=1e-6)


def test_coverage_and_success_match_the_reference():
    paper = network()
    assert_allclose(paper.station_coverage(THRESHOLDS_DB), [0.941, 0.697, 0.325, 0.118], atol=6e-4)
    assert_allclose(paper.success(THRESHOLDS_DB), [0.784, 0.727, 0.632, 0.523], atol=6e-4)
    baseline = paper.without_d2d().success(THRESHOLDS_DB)
    assert_allclose(baseline, [0.5895, 0.3622, 0.1293, 0.0412], atol=6e-5)
    assert not paper.without_caches().success(THRESHOLDS_DB).any()


def transform(scale, lower, density, exponent):
    """Equation 11 by Simpson's rule in log distance, with the far tail in closed form."""
    start = np.maximum(lower, 1e-3)[..., None]
    far = 1e6
    x = start * (far / start) ** np.linspace(0, 1, 301)
    near = simpson(x**2 / (x**exponent + scale), x=np.log(x))
    return np.exp(-2 * np.pi * density * scale * (near + far ** (2 - exponent) / (exponent - 2)))


def nearest(distance, density):
    return 2 * np.pi * density * distance * np.exp(-np.pi * density * distance**2)


@pytest.mark.parametrize("exponent, threshold", [(2.3, 0.5), (3.0, 10.0), (5.5, 2.0)])
def test_coverage_matches_the_printed_integrals_at_other_exponents(exponent, threshold):
    net = network(
        path_loss_exponent=exponent, cluster_radius_m=20.0, devices_per_m2=0.01, noise_dbm=-60.0
    )
    stations, devices = 1e-4 * (1 - net.cluster_hit), 1e-4 * net.cluster_hit
    x = np.linspace(0, 400, 201)

    def past_devices(scale):
        return simpson(transform(scale, x - 20, devices, exponent) * nearest(x, devices), x=x)

    def from_station(v):
        s = threshold * v**exponent / 10
        past = transform(10 * s, np.array(v), stations, exponent) * past_devices(s)
        return past * np.exp(-s * 1e-9) * nearest(v, 1e-4)

    def from_device(r):
        s = threshold * r**exponent
        past = simpson(transform(10 * s, x, stations, exponent) * nearest(x, 1e-4), x=x)
        holder = net.popularity @ nearest(r, 0.01 * net.device_holds)
        return past * past_devices(s) * np.exp(-s * 1e-9) * holder

    threshold_db = 10 * np.log10(threshold)
    station = quad(from_station, 0, 350, epsabs=1e-5)[0]
    device = quad(from_device, 0, 20, epsabs=1e-5)[0]
    assert net.station_coverage(threshold_db) == pytest.approx(station, abs=1e-4)
    assert net.device_coverage(threshold_db) == pytest.approx(device, abs=1e-4)


def conditional_delay_s(coverage, threshold_db):
    """Equations 15 and 16 as printed: over the density of the SIR, found by differences."""
    edges_db = np.arange(threshold_db, 200, 0.1)
    covered = coverage(edges_db)
    time_s = 0.1 / np.log2(1 + 10 ** ((edges_db[1:] - 0.05) / 10))
    return -np.diff(covered) @ time_s / covered[0]


@pytest.mark.parametrize("threshold_db", [-10, 10])
def test_each_weighting_of_the_delay_matches_a_sum_over_contents(threshold_db):
    net = network(contents=4, device_capacity=1, station_capacity=2, devices_per_m2=0.01)
    fetch_s = 1e7 / (2e10 * 0.01 / (1 - net.hit))
    station_s = conditional_delay_s(net.station_coverage, threshold_db)
    station_covered = net.station_coverage(threshold_db)
    distance = np.arange(0.025, 10, 0.05)

    def device_coverage(level_db, holds):
        parity = 10 ** (np.asarray(level_db)[..., None] / 40) * distance
        link = net._past_stations(parity * 10**0.25) * net._past_devices(parity)
        return link @ nearest(distance, 0.01 * holds) * 0.05

    by_content = [partial(device_coverage, holds=holds) for holds in net.device_holds]
    device_s = [conditional_delay_s(coverage, threshold_db) for coverage in by_content]
    device_covered = [coverage(threshold_db) for coverage in by_content]

    rest_s = net.station_hit * station_s + (1 - net.hit) * (station_s + fetch_s)
    delivered = net.popularity @ device_covered + (1 - net.cluster_hit) * station_covered
    expected = {
        "printed": net.popularity @ device_s + rest_s,
        "routed": net.popularity * net.cluster_holds @ device_s + rest_s,
        "delivered": (net.popularity * device_covered @ device_s + station_covered * rest_s)
        / delivered,
    }
    for weights, delay_s in expected.items():
        assert net.delay_s(threshold_db, weights) == pytest.approx(delay_s, rel=5e-4)


def test_the_printed_weights_sum_to_1_43_and_the_corrected_ones_to_1():
    # Under a cap below the threshold every transfer takes 1 s, so the delay is the weights' sum.
    net = network(max_efficiency_bps_per_hz=0.1)
    assert net.delay_s(0, "printed", backhaul_s=0) == pytest.approx(1.4257, abs=1e-4)
    assert net.delay_s(0, "routed", backhaul_s=0) == pytest.approx(1)
    assert net.delay_s(0, backhaul_s=0) == pytest.approx(1)


def test_backhaul_capacity_is_shared_among_the_stations_that_miss():
    assert network().without_caches().backhaul_capacity_bps == pytest.approx(2e8)
    everything = network(contents=1, station_capacity=1)
    assert everything.backhaul_capacity_bps > 1e20
    assert np.isfinite(everything.delay_s(0))


def test_a_curve_equals_its_points():
    net, thresholds = network(), np.array([[20, -10], [3, 3]])
    for formula in (net.success, net.delay_s):
        assert_allclose(formula(thresholds).ravel(), list(map(formula, thresholds.flat)), rtol=1e-5)


@settings(max_examples=15)
@given(
    path_loss_exponent=st.floats(2.01, 8),
    zipf=st.floats(0, 3),
    device_capacity=st.integers(0, 25),
    devices_per_m2=st.floats(0, 1),
    stations_per_m2=st.floats(1e-7, 1e-1),
)
def test_probabilities_are_ordered_and_fall_with_the_threshold(**drawn):
    net, thresholds = network(contents=20, station_capacity=8, **drawn), np.arange(-20, 41, 10)
    success, delivery = net.success(thresholds), net.delivery(thresholds)
    assert np.all(np.diff(success) <= 1e-9)
    assert np.all((success >= 0) & (success <= delivery + 1e-9) & (success <= net.hit + 1e-6))
    slowest_s = 0.1 / np.log2(1 + 10 ** (thresholds / 10))
    delay_s = net.delay_s(thresholds, backhaul_s=0)
    assert np.all((delay_s > 0) & (delay_s <= slowest_s))


def test_nonsense_is_refused():
    with pytest.raises(ValueError, match="above 2"):
        network(path_loss_exponent=2.0).success(0)
    with pytest.raises(ValueError, match="mean delay is infinite"):
        network().delay_s(-np.inf)
    with pytest.raises(ValueError, match="choose delivered"):
        network().delay_s(0, "corrected")
    with pytest.raises(ValueError, match="device_holds"):
        replace(network(), device_holds=np.ones(3))
    with pytest.raises(ValueError, match="sum to 1"):
        replace(network(), popularity=np.ones(100))
    with pytest.raises(ValueError, match="stations_per_m2"):
        network(stations_per_m2=0.0)
