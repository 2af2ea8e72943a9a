"""Delay against load for four placements on `congested`. Writes delay-against-load.png here.

It takes a few minutes. With --quick it draws a toy network in seconds, to show that it runs.
"""

import argparse

import matplotlib.pyplot as plt
import numpy as np
import seaborn as sns

import analysis
import scenarios

RATE = "users.request_rate_hz"
TOP_RATES_HZ = {"greedy": 0.00205, "popular": 0.00275, "optimal": 0.00305, "min_delay": 0.0041}
"""For each placement, a load just short of the first overloaded link."""
SHARES_OF_TOP = np.array([0.35, 0.5, 0.62, 0.72, 0.8, 0.87, 0.92, 0.96, 1])
LIGHTEST_HZ = 0.0004
PANELS = {"delay_mean_s": "Mean delay (s)", "delay_p95_s": "95th percentile of delay (s)"}


def measure(scenario, method, rates_hz):
    """Every metric at each load. An overloaded link has no steady delay, so such loads go."""
    results = scenarios.sweep(scenario.with_values({"placement.method": method}), {RATE: rates_hz})
    peak_load = results.sweep.groupby("point")["peak_load"].max()
    table = analysis.summarize(results)
    return table[table["point"].map(peak_load) < 1]


def draw(tables):
    figure, axes = plt.subplots(1, 2, figsize=(10.4, 3.9), sharex=True, layout="constrained")
    colors = [sns.color_palette("colorblind")[index] for index in (3, 4, 0, 2)]
    for ax, (metric, title) in zip(axes, PANELS.items(), strict=True):
        for (method, table), color, marker in zip(tables.items(), colors, "^Dso", strict=True):
            curve = table.loc[[metric]]
            hits = table.loc[["hit_ratio"], "mean"].iloc[-1]
            ax.fill_between(curve[RATE], curve.ci_low, curve.ci_high, color=color, alpha=0.15, lw=0)
            ax.plot(curve[RATE], curve["mean"], color=color, marker=marker, markersize=4)
            left = method in ("greedy", "popular")
            ax.annotate(
                f"{method}\n{hits:.0%} hits",
                (curve[RATE].iloc[-1], curve["mean"].iloc[-1]),
                xytext=(-3 if left else 4, 3),
                textcoords="offset points",
                ha="right" if left else "left",
                color=np.multiply(color, 0.8),
                fontsize=9,
            )
        ax.set(xlabel="Load (requests per second per user)", xlim=(0, 0.0049), ylim=(0, None))
        ax.set_title(title, loc="left")
        ax.grid(color="0.92")
        ax.set_axisbelow(True)
    figure.get_layout_engine().set(wspace=0.06)
    sns.despine(figure)
    return figure


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="a toy network, in seconds")
    quick = parser.parse_args().quick
    toy = {"run.replications": 2, "run.duration_s": 60, "users.density_per_km2": 200}
    scenario = scenarios.load("congested", toy if quick else {"run.replications": 10})
    shares = SHARES_OF_TOP[-1:] if quick else SHARES_OF_TOP
    tables = {
        method: measure(scenario, method, [LIGHTEST_HZ, *(shares * top_hz)])
        for method, top_hz in TOP_RATES_HZ.items()
    }
    print(analysis.save_figure(draw(tables), "delay-against-load.png"))


if __name__ == "__main__":
    main()
