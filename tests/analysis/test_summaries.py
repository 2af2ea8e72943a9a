import tracemalloc
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from scipy import stats

import analysis
from analysis import results as results_module
from analysis import rows as rows_module
from analysis.metrics import FAIRNESS
from tests.analysis.tables import mixed, results_of, rows, save, sweep_of

ENDS = ["mean", "ci_low", "ci_high"]
FRAMES = [mixed(1, replication=index) for index in range(3)]


def t_interval(values):
    mean = np.mean(values)
    return [mean, *stats.t.interval(0.95, len(values) - 1, mean, stats.sem(values))]


@pytest.mark.parametrize("frames", [FRAMES[:1], FRAMES, [FRAMES[0], mixed(1, 0, 1)]])
def test_a_summary_agrees_with_summary_json_from_memory_and_disk(frames, tmp_path, monkeypatch):
    monkeypatch.setattr(results_module, "PIECE_ROWS", 1700)
    results = results_of(frames)
    expected = pd.DataFrame(results.summary["metrics"], dtype=float).T.rename_axis("metric")
    for data in results, save(results, tmp_path), analysis.load(tmp_path, ["user"]):
        pd.testing.assert_frame_equal(analysis.summarize(data), expected, rtol=1e-10)


def test_a_shuffled_plain_frame_gives_the_same_ratios_and_nearly_the_same_rates():
    results = results_of(FRAMES)
    frame = results.requests.sample(frac=1, random_state=1).astype({"source": str})
    expected, found = analysis.summarize(results), analysis.summarize(frame)
    rates = ["throughput_bps", "request_rate_hz"]
    pd.testing.assert_frame_equal(found.drop(rates), expected.drop(rates), check_like=True)
    assert found["mean"][rates].tolist() == pytest.approx(expected["mean"][rates].tolist(), 0.005)


def test_groups_agree_with_pandas():
    results = results_of(FRAMES)
    table = analysis.summarize(results, ["source", "content"])
    measured = results.requests[~results.requests.warmup]
    assert len(table.loc["hit_ratio"]) == 12
    for row in table.loc["delay_mean_s"].query("source != 'self'").itertuples():
        group = measured[(measured.source == row.source) & (measured.content == row.content)]
        expected = t_interval(group.groupby("replication").delay_s.mean())
        assert [row.mean, row.ci_low, row.ci_high] == pytest.approx(expected)
    for row in table.loc["delay_p95_s"].itertuples():
        group = measured[(measured.source == row.source) & (measured.content == row.content)]
        expected = group.groupby("replication").delay_s.quantile(0.95).mean()
        assert row.mean == pytest.approx(expected, rel=2**-12)
    whole = results.summary["metrics"]["throughput_bps"]["mean"]
    assert table.loc["throughput_bps", "mean"].sum() == pytest.approx(whole)


def test_each_replication_as_a_group_has_its_own_batch_means():
    table = analysis.summarize(results_of(FRAMES), "replication")
    alone = analysis.summarize(results_of([FRAMES[2].assign(replication=0)]))
    pd.testing.assert_frame_equal(table[table.replication == 2][ENDS], alone.drop(list(FAIRNESS)))


def test_null_is_a_group_and_bins_cut_a_number():
    frame = rows([1, 2, 3, 4], [1, 2, 4, 8], distance_m=[5, 10, 15, np.nan])
    frame["server"] = pd.array([7, None, 7, 3])
    by_server = analysis.summarize(frame, "server").loc["delay_mean_s"]
    assert by_server["mean"].tolist() == [8, 2.5, 2] and by_server.server.isna().iloc[-1]
    binned = analysis.summarize(frame, "distance_m", bins=[0, 10, 20]).loc["delay_mean_s"]
    assert binned["mean"].tolist() == [1, 3, 8]
    assert binned.distance_m.iloc[1] == pd.Interval(10, 20, "left")


def test_no_rows_give_no_groups_and_undefined_metrics():
    results = results_of([mixed(1, 0)])
    assert analysis.summarize(results, "source").empty
    assert np.isnan(analysis.summarize(results.requests).loc["delay_mean_s", "mean"])


def test_mistakes_are_explained(monkeypatch):
    monkeypatch.setattr(rows_module, "MAX_GROUPS", 100)
    for arguments, message in [
        ({"data": FRAMES[0], "by": "sorce"}, "no column 'sorce'"),
        ({"data": FRAMES[0].drop(columns="outcome")}, "no column 'outcome'"),
        ({"data": FRAMES[0], "by": "time_s"}, "more than 100 groups. Give bins="),
        ({"data": FRAMES[0], "by": "source", "bins": [0, 1]}, "numeric"),
        ({"data": sweep_of(), "by": "source"}, "by point"),
    ]:
        with pytest.raises(ValueError, match=message):
            analysis.summarize(**arguments)


def test_a_folder_is_summarized_piece_by_piece(tmp_path, monkeypatch):
    monkeypatch.setattr(results_module, "PIECE_ROWS", 4000)
    peaks = []
    for count in 20_000, 200_000:
        frame = rows(np.linspace(0, 110, count), 0.1 + np.arange(count) % 7, warmup_s=10)
        folder = save(results_of([frame]), tmp_path / str(count))
        tracemalloc.start()
        analysis.summarize(folder, "source")
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.2 * peaks[0]


def test_a_comparison_is_a_paired_t_interval():
    slower = [frame.assign(delay_s=frame.delay_s * 1.01) for frame in FRAMES]
    row = analysis.compare(results_of(FRAMES), results_of(slower)).loc["delay_mean_s"]
    means = [[f[~f.warmup].delay_s.mean() for f in side] for side in (slower, FRAMES)]
    assert [row.ci_low, row.ci_high] == pytest.approx(stats.ttest_rel(*means).confidence_interval())
    assert row.ratio == pytest.approx(1.01) and row.ci_low > 0
    assert row.difference == pytest.approx(row.other - row.baseline)


def test_single_replications_are_paired_batch_by_batch():
    delays_s = np.random.default_rng(1).exponential(1, (2, 1000))
    time_s = np.arange(10.05, 110, 0.1)
    sides = delays_s[0], delays_s[0] + 0.1 * delays_s[1]
    table = analysis.compare(*(results_of([rows(time_s, side)]) for side in sides))
    expected = t_interval(0.1 * delays_s[1].reshape(20, 50).mean(axis=1))
    assert table.loc["delay_mean_s"].tolist()[3:] == pytest.approx(expected)
    assert np.isnan(table.loc["delay_p95_s", "ci_low"])


def test_runs_that_cannot_be_paired_are_refused():
    with pytest.raises(ValueError, match="3 replications and the other 2"):
        analysis.compare(results_of(FRAMES), results_of(FRAMES[:2]))
    with pytest.raises(ValueError, match="one point of the sweep"):
        analysis.compare(sweep_of(), sweep_of())


def test_a_sweep_is_summarized_by_point(tmp_path):
    table = analysis.summarize(save(sweep_of(), tmp_path)).loc["delay_mean_s"]
    assert table["users.request_rate_hz"].tolist() == [1, 1, 2, 2, 4, 4]
    assert table[ENDS].iloc[5].tolist() == pytest.approx(t_interval([8, 9, 10]))
    assert table.ci_low.iloc[0] == 0
    assert table.theory.fillna(-1).tolist() == [2, -1, 3, -1, 5, -1]


def test_two_points_of_a_sweep_are_compared():
    table = sweep_of().sweep
    row = analysis.compare(table[table.point == 4], table[table.point == 5]).loc["delay_mean_s"]
    assert row.tolist() == [5, 9, 1.8, 4, 4, 4]


def test_rates_are_given_only_for_rows_that_show_their_window():
    frame = rows(np.arange(1001) / 10, 0.01)
    assert analysis.summarize(frame[200:]).loc["request_rate_hz", "mean"] == pytest.approx(10, 0.01)
    for some in frame[::3], frame[:2]:
        table = analysis.summarize(some)
        assert table.loc[["request_rate_hz", "throughput_bps"]].isna().all(axis=None)
        assert table.loc["delay_mean_s", "mean"] == pytest.approx(0.01)
        assert "request_rate_hz" not in analysis.compare(some, frame).index


def test_names_are_grouped_like_plain_text_with_nulls_and_with_names_that_come_late():
    texts = [[], ["b", "b"], ["b"], [None, "a", "b"], ["late", None]]
    found = []
    for kind in pa.string(), pa.dictionary(pa.int32(), pa.string()):
        pieces = [pa.table({"kind": pa.array(each, kind)}) for each in [*texts, ["unknown", "a"]]]
        groups = rows_module.Groups(SimpleNamespace(pieces=lambda _, p=pieces: p[:-1]), "kind")
        names = [*groups.keys.kind.astype(object).fillna("null"), "no group"]
        found.append((sorted(names), [names[n] for piece in pieces for n in groups.of(piece)]))
    expected = ["b", "b", "b", "null", "a", "b", "late", "null", "no group", "a"]
    assert found == [(["a", "b", "late", "no group", "null"], expected)] * 2
