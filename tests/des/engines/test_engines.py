"""The two engines give the same tables."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import scenarios
from des.drawn import Components
from des.engines import Run, faster_engine
from des.engines.choice import needs_tables
from des.engines.simpy import Engine
from des.records import ledger
from des.records.tables import Tables
from scenarios.building.prepare import prepare
from scenarios.running.replication import InMemory
from tests.building import assert_whole, drawn, one_cell, town
from tiersim_jit import store

queues = st.sampled_from(["ps", "fifo"])
RADIO = {
    "tiers.helper.rate_bps": None,
    "tiers.helper.bandwidth_hz": 2e7,
    "tiers.helper.power_dbm": 20,
    "tiers.macro.rate_bps": None,
    "tiers.macro.bandwidth_hz": 2e7,
    "tiers.macro.power_dbm": 40,
    "radio.path_loss_exponent": 4,
    "radio.noise_dbm": -90,
    "radio.fading": "rayleigh",
    "radio.threshold_db": 0,
}
radios = st.just({}) | st.fixed_dictionaries(
    {key: st.just(value) for key, value in RADIO.items()}
    | {
        "radio.interference": st.sampled_from(["none", "all_stations", "all_users", "active"]),
        "radio.on_outage": st.sampled_from(["fail", "retry", "next_tier"]),
    }
)
towns = st.fixed_dictionaries(
    {
        "run.seed": st.integers(0, 999),
        "run.duration_s": st.just(10),
        "library.size_bits": st.sampled_from([1e6, 3e7, 3e8]),  # From idle to far overloaded.
        "library.size_distribution": st.sampled_from(["fixed", "exponential"]),
        "tiers.helper.queue": queues,
        "tiers.macro.queue": queues,
        "backhaul.queue": queues,
        "backhaul.latency_s": st.sampled_from([0, 0.02, 3]),
        "placement.method": st.just("even"),
    }
)


def tables(scenario, engine, batch_rows):
    store = InMemory()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("des.demand.arrivals.BATCH_ROWS", batch_rows)
        Run(*drawn(scenario), engine, store.write).finish()
    return {name: pa.concat_tables(parts).to_pandas() for name, parts in store.tables.items()}


def assert_same(scenario, batch_rows):
    general, compiled = tables(scenario, "simpy", 1000), tables(scenario, "compiled", batch_rows)
    assert len(general["requests"]) > 0
    assert_whole(compiled["requests"])
    for name, table in general.items():
        one, other = (t.drop(columns="contents", errors="ignore") for t in (table, compiled[name]))
        rounding = 1e-11 if name == "backhaul" else 0  # Its sums are millions of bits.
        pd.testing.assert_frame_equal(one, other, rtol=rounding, atol=1e-6)


@given(towns, radios, st.integers(3, 300))
def test_same_rows_across_batch_boundaries_and_in_overload(values, radio, batch_rows):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(ledger, "BLOCK_ROWS", 16)
        assert_same(town(values | radio), batch_rows)


def test_a_long_run_with_feedback_does_not_drift_apart():
    values = {f"tiers.{tier}.eviction": "lru" for tier in ("d2d", "helper", "macro")}
    values |= RADIO | {"radio.interference": "active", "run.duration_s": 1500}
    moving = {"mobility": {"model": "random_waypoint", "speed_mps": [1, 20]}}
    assert_same(town(values | moving | {"library.size_bits": 4e6}), 5000)


@pytest.mark.parametrize("queue", ["ps", "fifo"])
def test_same_rows_when_many_requests_share_an_instant(tmp_path, queue):
    rng = np.random.default_rng(0)
    log = {"time": rng.integers(0, 200, 400), "content": rng.integers(0, 6, 400)}
    pd.DataFrame(log | {"bytes": rng.integers(0, 3, 400) * 62500}).to_csv(tmp_path / "log.csv")
    values = {"library": None, "users.request_rate_hz": None, "run.duration_s": None}
    values |= {"tiers.cell.queue": queue, "backhaul.queue": "fifo", "backhaul.latency_s": 0.5}
    assert_same(one_cell(values | {"workload.trace": tmp_path / "log.csv"}), 7)


@settings(max_examples=8)
@given(st.lists(st.floats(0, 30), max_size=4))
def test_a_run_can_be_advanced_inspected_and_continued(stops_s):
    scenario, store = town({"tiers.macro.eviction": "lru"}), InMemory()
    network, holdings = drawn(scenario)
    components = Components(network, holdings)
    engine = Engine(
        components, Tables(network, components.demand.class_of, holdings.by_node, store.write)
    )
    whole = tables(scenario, "simpy", 1000)["requests"]
    sim, ended_s = engine.simulation, whole.time_s + whole.delay_s
    sent_s = whole.time_s + whole.backhaul_wait_s + whole.backhaul_transfer_s
    for time_s in sorted(stops_s):
        engine.advance(time_s)
        for node in sim.nodes("macro"):
            on_link = (whole.server == node) & (sent_s <= time_s) & (time_s < ended_s)
            assert (sim.env.now, sim.queue_length(node)) == (time_s, on_link.sum())
    engine.finish()
    pd.testing.assert_frame_equal(pa.concat_tables(store.tables["requests"]).to_pandas(), whole)


def test_auto_compiles_only_long_runs_that_allow_it():
    long = {"run.duration_s": 1e5}
    assert prepare(town()).engine == "simpy"
    assert prepare(town(long)).engine == "compiled"
    assert prepare(town(long | {"backhaul.share_fetches": True})).engine == "simpy"
    assert scenarios.run(town({"run.engine": "compiled"})).summary["engine"] == "compiled"


@pytest.mark.parametrize(
    ("values", "feature"),
    [
        ({"failures": [{"tier": "macro", "at_s": 1}]}, "failures"),
        ({"backhaul.share_fetches": True}, "share_fetches"),
    ],
)
def test_the_compiled_engine_names_what_it_cannot_do(values, feature):
    with pytest.raises(scenarios.InputError, match=rf"run\.engine: .*{feature}"):
        scenarios.run(town(values | {"run.engine": "compiled"}))


def test_auto_takes_the_compiled_engine_sooner_once_its_code_is_on_disk(tmp_path, monkeypatch):
    short = prepare(town({"run.engine": "compiled"}))
    scenarios.run(short.scenario)
    monkeypatch.setattr(store, "folder", lambda package: tmp_path)
    assert faster_engine(short.model, 100_000) == "simpy"
    scenarios.run(short.scenario)
    assert faster_engine(short.model, 100_000) == "compiled"
    assert faster_engine(short.model, 10_000) == "simpy"
    assert faster_engine(prepare(town({"users.deadline_s": 1})).model, 100_000) == "simpy"


@pytest.mark.parametrize("path", ["any_cache", "serving_cell"])
@pytest.mark.parametrize("via", ["macro", ["helper", "macro"]])
@pytest.mark.parametrize("lookup", ["nearest", "any"])
def test_searching_for_each_request_gives_the_rows_of_the_tables(path, via, lookup):
    values = {"delivery.path": path, "backhaul.via": via, "tiers.helper.lookup": lookup}
    scenario = town(values | {"run.duration_s": 50, "users.request_rate_hz": 0.015})
    network, _ = drawn(scenario)
    assert needs_tables(network, "simpy") and not needs_tables(network, "compiled")
    assert_same(scenario, 100)


def test_all_users_interference_is_the_same_whether_or_not_servers_are_remembered(monkeypatch):
    scenario = town(RADIO | {"radio.interference": "all_users", "run.duration_s": 20})
    remembered = tables(scenario, "simpy", 1000)["requests"]
    monkeypatch.setattr("des.delivery.fresh_requests.MOST_KEPT", 0)
    assert remembered.sinr_db.nunique() > 100
    pd.testing.assert_frame_equal(tables(scenario, "simpy", 1000)["requests"], remembered)
