"""What runs, sweeps and plans say about viewers."""

import math

import numpy as np
import pytest

import scenarios
from scenarios.building.prepare import prepare
from scenarios.running.replication import InMemory, replicate
from scenarios.running.warnings.gather import foreseen_warnings, observed_warnings
from tests.building import viewing

SHORT = {"video.length_s": 20, "run.warmup_s": 40, "run.duration_s": 400, "run.engine": "simpy"}
LOWEST_BITS = 20 * 3e5
"""What a session needs at the lowest bitrate."""


def busy(sessions_hz, values=None):
    return viewing(SHORT | {"users.request_rate_hz": sessions_hz / 2} | (values or {}))


@pytest.mark.parametrize("link", ["tiers.cell", "backhaul"])
@pytest.mark.parametrize(("load", "kind"), [(0.65, "saturated"), (1.4, "overloaded")])
def test_a_full_link_is_overloaded_only_if_the_lowest_bitrate_does_not_fit(link, load, kind):
    rates = {"tiers.cell.rate_bps": 1e9, "backhaul.rate_bps": 1e9, "tiers.cell.capacity_bits": 0}
    rate_bps = LOWEST_BITS / load
    values = rates | {f"{link}.rate_bps": rate_bps, "run.duration_s": 150}
    prepared = prepare(busy(1, values))
    done = replicate(prepared, 0, store := InMemory())
    sessions = sum(sum(~rows["warmup"].to_numpy()) for rows in store.tables["sessions"])
    assert done.highest_load() == pytest.approx(load * sessions / 150, rel=0.01)
    assert {"saturated", "overloaded"} & set(observed_warnings(prepared, [done])) == {kind}


def test_a_sweep_refuses_an_overloaded_link_but_not_a_saturated_one():
    scenario = busy(1, {"run.duration_s": 60, "backhaul.rate_bps": 1e9, "run.warmup_s": 20})
    swept = scenarios.sweep(
        scenario, {"tiers.cell.rate_bps": [4e6, 1e7]}, target="bitrate_mean_bps>=1e5", jobs=1
    )
    assert (swept.sweep.peak_load >= 1).tolist() == [True, False]
    assert "overloaded" in str(swept) and "stalls" in str(swept)


@pytest.mark.parametrize("watch_s", [None, 30])
def test_the_advised_warm_up_lets_the_viewers_settle(watch_s):
    scenario = viewing({"users.request_rate_hz": 1, "video.watch_s": watch_s})
    needed_s = math.ceil(30 * math.log(100)) if watch_s else 192
    text = foreseen_warnings(prepare(scenario), 1)["viewers not settled"]
    assert f"Set run.warmup_s to {needed_s} or more" in text
    for values in {"run.warmup_s": needed_s}, {"run.duration_s": 1e4}:
        assert not foreseen_warnings(prepare(scenario.with_values(values)), 2)


def test_one_replication_needs_stretches_as_long_as_a_session():
    text = foreseen_warnings(prepare(busy(1, {"run.duration_s": 399})), 1)["correlated batches"]
    assert "run.duration_s of 400 or more" in text
    assert not foreseen_warnings(prepare(busy(1)), 1)


def test_caches_that_still_fill_with_segments_are_not_warm():
    cold = {"tiers.cell.eviction": "lru", "tiers.cell.placement": "empty", "library.contents": 100}
    cold |= {"tiers.cell.rate_bps": 1e9, "backhaul.rate_bps": 1e9, "tiers.cell.capacity_bits": 1e11}
    cold |= {"library.zipf": 0}
    assert any("not warm" in text for text in scenarios.run(busy(0.6, cold)).warnings)


def test_a_trace_that_ends_under_its_viewers(tmp_path):
    trace = tmp_path / "trace.csv"
    trace.write_text("time_s,content\n" + "".join(f"{t},a\n" for t in np.arange(241)))
    whole = {"workload.trace": str(trace), "run.duration_s": None, "users.request_rate_hz": None}
    scenario = viewing(SHORT | whole | {"library": None})
    text = foreseen_warnings(prepare(scenario), 1)["trace ends"]
    assert "About 5%" in text and "run.duration_s to 180 " in text  # Half of the last 20 s of 200.
    assert not foreseen_warnings(prepare(scenario.with_values({"run.duration_s": 180})), 2)


def test_few_sessions_are_warned_of_and_a_sound_run_is_not():
    ample = {"tiers.cell.rate_bps": 1e8, "backhaul.rate_bps": 1e8, "tiers.cell.eviction": "lru"}
    ample |= {"tiers.cell.capacity_bits": 3e8, "run.warmup_s": 100}
    shares = []
    assert not scenarios.run(busy(0.4, ample), progress=shares.append).warnings
    assert max(shares) == 1
    assert any("100 sessions" in text for text in scenarios.run(busy(0.1, ample)).warnings)


def test_the_forecast_takes_a_session_at_the_lowest_bitrate():
    forecast = scenarios.place(busy(0.1)).forecast
    assert forecast.peak_loads["cell"] == pytest.approx(0.1 * LOWEST_BITS / 1e6)
    assert forecast.stable and math.isnan(forecast.delay_mean_s)
