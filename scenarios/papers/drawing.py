"""From a figure's table to its picture: lines for formulas, markers for simulation."""

from collections.abc import Callable, Mapping
from typing import Any

import matplotlib.figure
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from analysis.figures import style
from scenarios.papers.figure import OURS, Figure

Canvas = matplotlib.figure.Figure


def draw(figure: Figure, table: pd.DataFrame, heading: str) -> Canvas:
    canvas = Canvas(figsize=(6.4, 4.6), layout="constrained")
    KINDS[figure.kind](canvas, figure, table)
    note = figure.note
    if "simulated" in table:
        note += "\nLines: formulas. Markers: simulation, with 95% intervals."
    canvas.suptitle(f"{heading}: {figure.title}", fontsize=11)
    canvas.supxlabel(note, fontsize=8, color="0.35")
    return canvas


def _curves(canvas: Canvas, figure: Figure, table: pd.DataFrame) -> None:
    ax = canvas.subplots()
    style.legend(ax, _lines(ax, figure, table))
    ax.set_ylabel(figure.y_label)


def _panels(canvas: Canvas, figure: Figure, table: pd.DataFrame) -> None:
    parts = table.groupby(["scheme", "tier"], sort=False)
    panels = canvas.subplots(table.scheme.nunique(), table.tier.nunique(), sharex=True, sharey=True)
    for ax, ((scheme, tier), part) in zip(panels.flat, parts, strict=True):
        entries = _lines(ax, figure, part)
        ax.set_title(f"{tier}: {scheme}", fontsize=9)
        ax.set_ylabel(figure.y_label)
        ax.tick_params(labelsize=8)
        ax.label_outer()
    canvas.set_figwidth(2 + 2.7 * table.tier.nunique())
    canvas.legend(entries.values(), entries, loc="outside right center", fontsize=9, frameon=False)


def _water(canvas: Canvas, figure: Figure, table: pd.DataFrame) -> None:
    ax = style.axes(canvas.subplots())
    names, parts = zip(*table.groupby("series", sort=False), strict=True)
    ranks, (floor, water, level) = parts[0][figure.x.column], (part.theory for part in parts)
    drawn = [
        ax.bar(ranks, floor, color="0.78"),
        ax.bar(ranks, water, bottom=floor, color=style.color(0)),
        ax.axhline(level.iloc[0], color=style.INK, linestyle=style.dashes(1)),
    ]
    style.legend(ax, dict(zip(names, drawn, strict=True)))
    ax.set(xlabel=figure.x.label, ylabel=figure.y_label, xticks=range(2, 21, 2), ylim=(0, 6))


def _lines(ax: Axes, figure: Figure, table: pd.DataFrame) -> dict[str, Line2D]:
    style.axes(ax)
    entries = {}
    for index, (name, part) in enumerate(table.groupby("series", sort=False)):
        x, color, marker = part[figure.x.column], style.color(index), ""
        look: dict[str, Any] = {"color": color, "linestyle": style.dashes(index), "lw": 1.6}
        if name == OURS:
            look = {"color": "black", "lw": 0.6}
        ax.plot(x, part.theory, **look)
        if "simulated" in part and part.simulated.notna().any():
            marker, reach = style.marker(index), (part.ci_high - part.ci_low) / 2
            ax.errorbar(x, part.simulated, reach, fmt=marker, color=color, ms=4, lw=1, capsize=2)
        entries[str(name)] = Line2D([], [], marker=marker, ms=4, **look)
    if figure.x.log:
        style.log_x(ax, x.min(), x.max())
    else:
        ax.xaxis.set_major_formatter("{x:,g}")
    ax.set_xlabel(figure.x.label)
    return entries


KINDS: Mapping[str, Callable[[Canvas, Figure, pd.DataFrame], None]] = {
    "curves": _curves,
    "panels": _panels,
    "water": _water,
}
