"""A user's own metrics and those of fairness, wherever a metric can be named."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import analysis
import scenarios
from analysis.metrics import FAIRNESS, OF_VIDEO
from analysis.text import summary_text
from scenarios.system import machine
from tests.building import asking, one_cell

BUSY = {"users.request_rate_hz": 0.1, "run.replications": 4, "run.warmup_s": 20}
OWN = {
    "slack_s": lambda rows: 0.1 - rows.delay_s.mean(),
    "peak_ratio": lambda rows: rows.delay_s.max() / rows.delay_s.mean(),
}


def interval(values):
    return [
        np.mean(values),
        *stats.t.interval(0.95, len(values) - 1, np.mean(values), stats.sem(values)),
    ]


def test_a_saved_run_has_them_unclipped_without_the_code(tmp_path):
    scenarios.run(one_cell(BUSY, metrics=OWN), tmp_path)
    results = analysis.load(tmp_path)
    measured = results.requests.query("not warmup").groupby("replication")
    table = analysis.summarize(tmp_path)
    for name, function in OWN.items():
        expected = interval([function(rows) for _, rows in measured])
        assert table.loc[name].tolist() == pytest.approx(expected)
        assert list(results.summary["metrics"][name].values()) == pytest.approx(expected)
    assert table.loc["slack_s", "ci_high"] < 0 and table.loc["peak_ratio", "ci_high"] > 1
    text = summary_text(results.summary)
    assert (
        "slack_s" in text and "Jain" not in text and "Jain" in summary_text(results.summary, True)
    )
    slower = scenarios.run(one_cell(BUSY | {"backhaul.latency_s": 1}, metrics=OWN))
    change = analysis.compare(tmp_path, slower)["difference"]
    assert change["slack_s"] == pytest.approx(-change["delay_mean_s"]) and change["slack_s"] < 0


def test_a_function_gets_its_own_copy_of_the_measured_rows():
    seen = []

    def spoiling(rows):
        rows["delay_s"] = 0
        return np.nan

    own = {"spoiling": spoiling, "seen": lambda rows: seen.append(rows) or len(rows)}
    results = scenarios.run(
        one_cell(BUSY | {"run.replications": 1, "run.on_time_s": 1}, metrics=own)
    )
    expected = results.requests.query("not warmup").reset_index(drop=True)
    pd.testing.assert_frame_equal(seen[0], expected)
    metrics = results.summary["metrics"]
    assert metrics["seen"] == {"mean": len(expected), "ci_low": None, "ci_high": None}
    assert metrics["spoiling"]["mean"] is None
    assert "only from several replications" in results.summary["intervals"]


def test_fairness_in_a_summary_by_hand():
    script = asking((1, 0, 1), (5, 0, 1), (9, 1, 7))  # User 0 waits 1 s twice, and user 1 1.5 s.
    metrics = scenarios.run(one_cell(scripts=[script])).summary["metrics"]
    expected = [2.5**2 / (2 * 3.25), 0.5, 1, 1.25, 1.475, 1.5]
    assert [metrics[name]["mean"] for name in FAIRNESS] == pytest.approx(expected)


def test_a_sweep_reaches_a_precision_in_them_and_resumes(tmp_path):
    scenario, vary = one_cell(BUSY, metrics=OWN), {"backhaul.latency_s": [0.5, 1.0]}
    precision = {"slack_s": "6%", "delay_jain_index": 0.5}
    for _ in range(2):
        results = scenarios.sweep(scenario, vary, tmp_path, jobs=1, precision=precision)
        np.testing.assert_allclose(results.sweep.slack_s, 0.1 - results.sweep.delay_mean_s)
    slack = analysis.summarize(tmp_path).loc["slack_s"]
    assert (slack.ci_high - slack["mean"]).between(1e-9, -0.06 * slack["mean"]).all()
    assert any("too few to trust delay_jain_index" in text for text in results.warnings)
    assert any("taken from the folder" in text for text in results.warnings)


@pytest.mark.parametrize(
    ("metrics", "message"),
    [
        ({"mine": lambda rows: rows.delay}, "'mine' raised AttributeError"),
        ({"mine": lambda rows: rows.delay_s}, "'mine' returned a Series"),
        ({"mine": lambda rows: None}, "'mine' returned None"),
        ({"mine": lambda rows: "1"}, "'mine' returned '1'"),
        ({"mine": lambda rows: np.float32("inf")}, "'mine' returned inf"),
        ({"hit_ratio": len}, "'hit_ratio' is built in"),
        ({"peak_load": len}, "'peak_load' is built in"),
        ({"a<=b": len}, "is not a name"),
        ({"mine": 3}, "give a function"),
    ],
)
def test_a_faulty_metric_is_named(metrics, message):
    with pytest.raises(scenarios.InputError, match=message):
        scenarios.run(one_cell().with_extensions(scenarios.Extensions(metrics=metrics)))


def test_the_kept_rows_count_in_the_memory_check(monkeypatch, tmp_path):
    monkeypatch.setattr(machine, "usable_bytes", lambda: 1e9)
    long = one_cell({"users.request_rate_hz": 0.1, "run.duration_s": 5e7}, metrics=OWN)
    with pytest.raises(scenarios.InputError, match="all rows of a replication at once"):
        scenarios.run(long, tmp_path)


def test_a_target_on_the_origin_says_what_it_needs():
    with pytest.raises(scenarios.InputError, match=r"origin_bps needs .* Set backhaul\.capacity"):
        scenarios.plan(one_cell(), "tiers.cell.capacity", (0, 5), "origin_bps<=1")


@pytest.mark.filterwarnings("ignore::analysis.ResultWarning")
@pytest.mark.parametrize("name", OF_VIDEO[:3])
def test_without_video_they_may_have_the_names_of_its_metrics(name, tmp_path):
    scenario = one_cell(BUSY, metrics={name: OWN["peak_ratio"]})
    results = scenarios.run(scenario, tmp_path / "run")
    expected = interval(results.summary["own_metrics"][name])
    assert analysis.summarize(results).loc[name].tolist() == pytest.approx(expected)
    assert analysis.compare(results, results).loc[name, "other"] == pytest.approx(expected[0])
    assert f"{expected[0]:.3f}"[:4] in summary_text(results.summary)
    assert name not in analysis.timeline(results, 10)
    swept = scenarios.sweep(
        scenario, {"run.seed": [1, 2]}, tmp_path / "sweep", target=f"{name}<=99"
    )
    assert swept.sweep[name].min() > 1
    if name == "stall_free_ratio":
        for each in results, swept:
            assert analysis.write_report(each, tmp_path / "report.html").exists()
