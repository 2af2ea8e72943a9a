import matplotlib
import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure

import analysis
import scenarios
from analysis.columns import PARTS
from tests.analysis.tables import mixed, results_of, rows, sweep_of

RESULTS = results_of([mixed(1, replication=index) for index in range(2)], loads=[0.3, 1.4])
MEASURED = RESULTS.requests.query("not warmup and outcome == 'delivered'")
RUN_FIGURES = ["delay_cdf", "delay_tail", "delay_parts", "timeline", "network", "placement"]


@pytest.fixture
def ax():
    return Figure().add_subplot()


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


@pytest.mark.parametrize("name", RUN_FIGURES)
def test_a_figure_uses_the_given_axes_and_no_global_state_even_with_no_rows(name):
    style, figures = dict(matplotlib.rcParams), pyplot.get_fignums()
    for results in RESULTS, results_of([mixed(1, 0)], loads=[]):
        ax = Figure().add_subplot()
        assert getattr(analysis, f"plot_{name}")(results, ax=ax) is ax
        assert ax.get_xlabel()
    assert (dict(matplotlib.rcParams), pyplot.get_fignums()) == (style, figures)


@pytest.mark.parametrize("tail", [False, True])
def test_curves_are_the_empirical_distributions(ax, tail):
    (analysis.plot_delay_tail if tail else analysis.plot_delay_cdf)(RESULTS, ax=ax)
    curves = dict(zip(legend(ax), ax.lines, strict=True))
    assert set(curves) == {"helper", "backhaul", "all requests"}
    for name, line in curves.items():
        chosen = MEASURED if name == "all requests" else MEASURED[MEASURED.source == name]
        x_s, shares = line.get_data()
        below = 1 - shares if tail else shares
        low, high = (
            np.searchsorted(np.sort(chosen.delay_s), x_s * (1 + error)) / len(chosen)
            for error in (-(2**-11), 2**-11)
        )
        assert np.all((low - 1e-12 <= below) & (below <= high + 1e-12)) and len(x_s) > 100


def test_bars_are_the_parts_of_the_mean(ax):
    analysis.plot_delay_parts({"first": RESULTS, "second": rows([1], 1.0)}, ax=ax)
    expected = [RESULTS.summary["metrics"][part]["mean"] for part in PARTS]
    assert [bars[0].get_width() for bars in ax.containers] == pytest.approx(expected)
    assert [bars[1].get_x() for bars in ax.containers] == pytest.approx([0, 0.1, 0.3, 0.6])


def test_a_timeline_is_drawn_in_the_unit_of_its_label(ax):
    analysis.plot_timeline(RESULTS, "throughput_bps", 10, ax=ax)
    expected = analysis.timeline(RESULTS, 10).loc["throughput_bps", "mean"].to_numpy()
    assert ax.get_ylabel() == "throughput (Mbit/s)"
    assert ax.lines[0].get_ydata() == pytest.approx(expected / 1e6)


@pytest.mark.parametrize("name", ["timeline", "delay_cdf", "delay_tail", "delay_parts"])
def test_a_later_figure_on_shared_axes_cuts_nothing_off_an_earlier_one(name, ax):
    draw, frame = getattr(analysis, f"plot_{name}"), mixed(1, 200)
    faster = frame.assign(**{column: frame[column] / 100 for column in ("delay_s", *PARTS)})
    alone = draw(RESULTS, ax=ax).viewLim
    first, second = Figure().subplots(2, sharex=True, sharey=name != "delay_parts")
    draw(RESULTS, ax=first)
    draw(results_of([faster]), ax=second)
    assert all(first.viewLim.contains(*corner) for corner in alone.corners())


def test_queues_have_a_line_for_each_tier(ax):
    probes = pd.DataFrame(
        {"tier": ["a", "b"] * 2, "time_s": [5, 5, 9, 9], "queue_length": range(4)}
    )
    analysis.plot_queues(results_of([mixed(1, 9)], tables={"probes": probes}), ax=ax)
    assert [list(line.get_ydata()) for line in ax.lines] == [[0, 2], [1, 3]]


def test_the_map_rings_the_overloaded_node(ax):
    analysis.plot_network(RESULTS, 1, ax=ax)
    assert legend(ax)[-1] == "overloaded"
    expected = RESULTS.nodes.query("replication == 1 and node == 1")[["x_m", "y_m"]]
    assert ax.collections[-1].get_offsets().tolist() == expected.to_numpy().tolist()


def test_the_heat_map_shows_the_share_of_caches_that_hold_each_content(ax):
    analysis.plot_placement(RESULTS, ax=ax)
    assert ax.collections[0].get_array().tolist() == [[1, 0.5, 0.5]]


def test_a_long_library_keeps_its_capacity_in_few_cells(ax):
    analysis.plot_placement({"cell": np.arange(1_000_000) < 5000}, ax=ax)
    (mesh, _), widths = ax.collections, np.diff(ax.collections[0].get_coordinates()[0, :, 0])
    assert len(widths) <= 200 and np.sum(mesh.get_array() * widths) == pytest.approx(5000)


def test_a_sweep_has_a_curve_for_each_other_value_and_its_theory(ax):
    analysis.plot_sweep(sweep_of(), ax=ax)
    assert legend(ax) == ["popular", "optimal", "theory"]
    assert ax.get_xlabel() == "request rate of a user (per s)"
    assert [list(bars[0].get_ydata()) for bars in ax.containers] == [[2, 3, 5], [3, 5, 9]]
    (theory,) = [line for line in ax.lines if line.get_marker() == "x"]
    assert list(theory.get_ydata()) == [2, 3, 5]


def test_a_real_sweep_rings_the_delay_of_an_overloaded_point(ax):
    queue = scenarios.load("single_queue", {"run": {"duration_s": 50, "replications": 2}})
    swept = scenarios.sweep(queue, {"users.request_rate_hz": [1, 7]})
    analysis.plot_sweep(swept, ax=ax)
    assert legend(ax) == ["simulation", "theory", "overloaded"]
    assert ax.collections[-1].get_offsets()[:, 0].tolist() == [7]
    hits = analysis.plot_sweep(swept, "hit_ratio", ax=Figure().add_subplot())
    assert "overloaded" not in legend(hits) and hits.get_ylim()[1] < 1.01


@pytest.mark.parametrize("draw", [analysis.plot_delay_parts, analysis.plot_network])
def test_a_title_stands_clear_of_the_legend(draw):
    ax = draw(RESULTS, ax=Figure(layout="constrained").add_subplot())
    title = ax.set_title("Mine")
    ax.figure.draw_without_rendering()
    assert ax.get_legend().get_window_extent().ymax <= title.get_window_extent().ymin
    assert title.get_window_extent().ymax <= ax.figure.bbox.ymax


def test_names_are_never_read_as_mathematics_or_hidden(ax):
    analysis.plot_delay_cdf({r"$\nonsense$": RESULTS, "_private": RESULTS}, ax=ax)
    ax.figure.draw_without_rendering()
    assert legend(ax) == [r"\$\nonsense\$", "_private"]


def test_figures_are_saved_by_their_ending(tmp_path):
    ax = analysis.plot_sweep(sweep_of(1), x="placement.method")
    for ending, start in {"png": b"\x89PNG", "SVG": b"<?xml", "pdf": b"%PDF"}.items():
        assert analysis.save_figure(ax, tmp_path / f"f.{ending}").read_bytes().startswith(start)
    with pytest.raises(ValueError, match=r"\.png, \.svg, \.pdf"):
        analysis.save_figure(ax, tmp_path / "f.jpg")
    pyplot.close(ax.figure)


def test_mistakes_are_explained(ax):
    for draw, arguments, message in [
        (analysis.plot_timeline, (RESULTS, "delay"), "choose from delay_mean_s"),
        (analysis.plot_network, (RESULTS, 2), "0 to 1"),
        (analysis.plot_network, (RESULTS.nodes,), "not a DataFrame"),
        (analysis.plot_delay_cdf, (RESULTS, "request"), "3,000 groups"),
        (analysis.plot_delay_cdf, (sweep_of(),), "sweep have no requests"),
        (analysis.plot_sweep, (RESULTS,), "run have no sweep"),
        (analysis.plot_sweep, (sweep_of(), "delay"), "choose from hit_ratio"),
        (analysis.plot_sweep, (sweep_of(), "hit_ratio", "zipf"), "varies users"),
    ]:
        with pytest.raises(ValueError, match=message):
            draw(*arguments, ax=ax)


@pytest.mark.parametrize("by", ["source", "content", "replication"])
def test_a_groups_bar_is_its_mean_over_replications(ax, by):
    results = results_of([mixed(1, 3000), mixed(1, 40, replication=1)])
    analysis.plot_delay_parts(results, by, ax=ax)
    table = analysis.summarize(results, by).loc["delay_mean_s"]
    ends_s = [bar.get_x() + bar.get_width() for bar in ax.containers[-1]][:-1]
    assert ends_s == pytest.approx(table["mean"][table[by] != "self"].tolist())
