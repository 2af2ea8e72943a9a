"""The search on known curves with known noise, which stand in for the simulator."""

import math
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import scenarios
from scenarios.building.prepare import prepare
from scenarios.planning import trials
from scenarios.planning.axis import Axis
from tests.building import SIGMAS


@pytest.fixture
def plan(monkeypatch):
    """Plans `library.zipf`, where `curve(value, replication)` is the mean delay."""

    def run(curve, between, target, **options):
        def replicate(prepared, replication):
            metrics = {"delay_mean_s": curve(prepared.scenario.library.zipf, replication)}
            tally = SimpleNamespace(count=lambda *_: 1)
            return SimpleNamespace(metrics=lambda: metrics, tally=tally, loads={})

        monkeypatch.setattr(trials, "replicate", replicate)
        monkeypatch.setattr(trials, "peak_load", lambda *_: 0)
        monkeypatch.setattr("scenarios.planning.answer.about_runs", lambda *_: [])
        scenario = scenarios.load("single_queue")
        return scenarios.plan(scenario, "library.zipf", between, target, **options)

    return run


def noise(*seed):
    return np.random.default_rng(seed).standard_normal()


@pytest.mark.parametrize("common", [True, False])
def test_the_interval_covers_the_boundary(plan, common, monkeypatch):
    """With noise that all values share, and with noise that is new at each."""
    seeds, once = 60, prepare(scenarios.load("single_queue", {"run.replications": 10}))

    def quickly(runner, values):
        library = once.scenario.library.model_copy(update={"zipf": values["library.zipf"]})
        return replace(once, scenario=once.scenario.model_copy(update={"library": library}))

    monkeypatch.setattr(trials.Runner, "prepare", quickly)

    def covers(seed):
        def curve(value, replication):
            stream = 0 if common else int(value * 1e6)
            return value**2 * (1 + 0.05 * noise(seed, replication, stream))

        found = plan(curve, (1, 5), "delay_mean_s<=10", max_replications=10)
        assert found.ci_high - found.ci_low < 0.15 * math.sqrt(10)
        return found.ci_low <= math.sqrt(10) <= found.ci_high

    error = math.sqrt(0.95 * 0.05 / seeds)
    assert np.mean([covers(seed) for seed in range(seeds)]) >= 0.95 - SIGMAS * error


def test_replications_go_to_the_boundary_and_stop_at_the_cap(plan):
    found = plan(lambda v, n: v + 0.2 * noise(n), (1, 9), "delay_mean_s<=4", max_replications=30)
    counts = {point.value: point.replications for point in found.points}
    assert (counts[1], counts[found.value], counts[9], max(counts.values())) == (5, 30, 5, 30)
    noisy = plan(lambda v, n: v + noise(n), (1, 9), "delay_mean_s<=4", max_replications=30)
    assert "wider than the 2%" in noisy.doubts[0]


@pytest.mark.parametrize("boundary", [1e-4, 0.37, 19.99])
def test_a_step_is_found_anywhere_in_a_range_from_zero(plan, boundary):
    found = plan(lambda v, n: 1 + 2 * (v > boundary), (0, 20), "delay_mean_s<=2")
    assert 0.99 * boundary <= found.value <= boundary < found.ci_high


def test_a_dip_between_the_values_tried_is_not_ruled_out(plan):
    found = plan(lambda v, n: abs(v - 3.5), (0, 6), "delay_mean_s<=0.1")
    assert found.status == "out_of_reach"
    assert "both rises and falls" in found.doubts[0]


def test_noise_around_the_limit_is_no_boundary(plan):
    found = plan(lambda v, n: 2 + 1e-3 * v + (-1) ** n, (1, 5), "delay_mean_s<=2.003")
    assert (found.status, found.value) == ("undecided", None)


def test_a_boundary_beside_an_undefined_end_is_found(plan):
    found = plan(lambda v, n: v or math.nan, (0, 6), "delay_mean_s<=2.3456")
    assert found.value == pytest.approx(2.3456, rel=0.01)
    assert "undefined at 0," in found.doubts[0]


@given(st.floats(-1e12, 1e12), st.floats(1e-9, 1e12), st.booleans())
def test_values_to_try_lie_inside_the_range(low, width, whole):
    low, high = (round(low), round(low) + math.ceil(width)) if whole else (low, low + width)
    axis = Axis("key", low, high)
    scan, middle = axis.scan(), axis.between(low, high)
    assert scan == sorted(set(scan)) and (scan[0], scan[-1]) == (low, high)
    assert middle is None or low < middle < high
    if whole:
        assert (middle is None) == (high - low == 1)
