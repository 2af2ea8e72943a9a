"""What all figures share: colours, labels with units, legends, and saving.

The colours are seaborn's. It is not imported, since that would add a quarter to a report's time.
"""

import io
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal

import matplotlib
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.collections import PathCollection
from matplotlib.colors import LinearSegmentedColormap, to_rgb
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, findfont, get_font
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter
from matplotlib.transforms import ScaledTranslation
from numpy.typing import ArrayLike

from analysis.files import replacing
from analysis.labels import heading, number, unit
from analysis.metrics import is_share

SIZE_INCHES = (5.2, 3.5)
MAP_INCHES = (5.2, 4.3)
INK = "0.15"
ALARM = to_rgb("#d55e00")
_MAKO_STEPS = "#0b0405 #2b1c35 #3e356b #3b5698 #357ba3 #359fab #4bc2ad #99ddb6 #def5e5"
MAKO = LinearSegmentedColormap.from_list("mako", _MAKO_STEPS.split())
UNTITLED = "untitled"
"""The label of a figure that will get no title."""

# Seaborn's colour-blind palette, most distinct first. Dashes and markers differ too, for print.
_COLORS = ["#0173b2", "#de8f05", "#029e73", "#cc78bc", "#d55e00", "#56b4e9", "#ca9161", "#949494"]
_DASHES = ["-", (0, (4, 1.5)), (0, (1, 1)), (0, (5, 1.2, 1, 1.2)), (0, (8, 2))]
_MARKERS = "os^DvPX"
_LETTERS_PER_INCH = 15.5
_WIDE = 20  # From this ratio of the largest to the smallest, a linear scale hides the small values.
_UNDATED: dict[str, dict[str, None]] = {
    "png": {},
    "svg": {"Date": None},
    "pdf": {"CreationDate": None},
}


def color(index: int) -> tuple[float, float, float]:
    return to_rgb(_COLORS[index % len(_COLORS)])


def dashes(index: int) -> Any:
    return _DASHES[index % len(_DASHES)]


def marker(index: int) -> str:
    return _MARKERS[index % len(_MARKERS)]


def axes(
    ax: Axes | None, grid: bool = True, size_inches: tuple[float, float] = SIZE_INCHES
) -> Axes:
    """The caller's Axes or those of a new figure, with a light frame."""
    if ax is None:
        from matplotlib import pyplot

        _, ax = pyplot.subplots(figsize=size_inches, layout="constrained")
    if grid:
        ax.grid(color="0.92", linewidth=0.8)
        ax.set_axisbelow(True)
        ax.spines[["top", "right"]].set_visible(False)
    return ax


def plain(text: object) -> str:
    """Text that matplotlib shows as it is, and not as mathematics."""
    return str(text).replace("$", r"\$")


def can_draw(text: str) -> bool:
    """Whether the font has every letter."""
    font = get_font(findfont(FontProperties()))
    return all(font.get_char_index(ord(letter)) for letter in text)


def is_wide(metric: str, low: float, high: float) -> bool:
    """Whether values in this range need a logarithmic scale."""
    return 0 < _WIDE * low < high and not is_share(metric) and unit(metric) != "dB"


def titled(name: str, largest: float = 0.0) -> tuple[float, str]:
    """What to divide a quantity by, and the label of its axis with the unit that results."""
    scale, title = heading(name, largest)
    return scale, plain(title)


def span(ax: Axes, axis: Literal["x", "y"], low: float, high: float) -> None:
    """Set an axis's limits, without cutting off an earlier figure that shares the axis."""
    if not getattr(ax, f"get_autoscale{axis}_on")():
        earlier = getattr(ax, f"get_{axis}lim")()
        low, high = min(low, *earlier), max(high, *earlier)
    ax.set(**{f"{axis}lim": (low, high)})


def log_x(ax: Axes, low: float, high: float) -> None:
    """A logarithmic axis over these limits, labelled in ordinary numbers."""
    ax.set(xscale="log")
    span(ax, "x", low, high)
    log_ticks(ax.xaxis, *ax.get_xlim())


def log_ticks(axis: Axis, low: float, high: float) -> None:
    steps = (1.0, 2.0, 5.0) if high / low < 300 else (1.0,)
    axis.set_major_locator(LogLocator(subs=steps, numticks=9))
    axis.set_minor_formatter(NullFormatter())
    plain_numbers(axis)


def plain_numbers(axis: Axis, scale: float = 1.0) -> None:
    """Label the ticks in multiples of `scale`, with no exponent or offset in the corner."""
    axis.set_major_formatter(
        FuncFormatter(lambda value, _: number(round(value / scale, 12) + 0.0, 9))
    )


def ring(ax: Axes, x: ArrayLike, y: ArrayLike) -> PathCollection:
    """Mark what is overloaded."""
    return ax.scatter(x, y, 150, facecolors="none", edgecolors=[ALARM], zorder=99)


def legend(ax: Axes, entries: Mapping[str, Any], title: str = "", **look: Any) -> None:
    """Name the drawn things over the frame, where the names can hide none of them."""
    if not entries:
        return
    room = int(_LETTERS_PER_INCH * ax.bbox.width / ax.figure.dpi)
    lengths = [len(name) + 6 for name in entries]
    columns = len(entries) if sum(lengths) <= room else max(1, min(3, room // max(lengths)))
    place: dict[str, Any] = {"loc": "lower center", "bbox_to_anchor": (0.5, 1), "ncols": columns}
    place |= {"frameon": False, "columnspacing": 1.2, "handletextpad": 0.5}
    place |= {"title": plain(title), "fontsize": 9, "title_fontsize": 9}
    # Names are set afterwards, because matplotlib drops those that start with an underscore.
    drawn = ax.legend(list(entries.values()), [" "] * len(entries), **place | look)
    for text, name in zip(drawn.get_texts(), entries, strict=True):
        text.set_text(plain(name))
    if ax.figure.get_label() == UNTITLED:
        return
    # A title makes way for inset axes but not for a legend, so unseen ones mark the legend's top.
    height_inches = (drawn.get_window_extent().ymax - ax.bbox.ymax) / ax.figure.dpi
    raised = ax.transAxes + ScaledTranslation(0, height_inches, ax.figure.dpi_scale_trans)
    ax.inset_axes((0.5, 0.99, 0.01, 0.01), transform=raised).set_axis_off()


def say_empty(ax: Axes, text: str) -> Axes:
    ax.text(0.5, 0.5, text, ha="center", va="center", color="0.35", transform=ax.transAxes)
    ax.set(xticks=[], yticks=[])
    return ax


def rendered(figure: Figure, kind: str, dpi: int = 200) -> bytes:
    """A figure as a file's bytes: the same on every run, with fonts that publishers accept."""
    file = io.BytesIO()
    with matplotlib.rc_context({"pdf.fonttype": 42, "svg.hashsalt": "tiersim"}):
        figure.savefig(file, format=kind, dpi=dpi, metadata=_UNDATED[kind])
    return file.getvalue()


def save_figure(drawn: Axes | Figure, path: str | os.PathLike[str]) -> Path:
    """Save the figure that holds `drawn` as PNG, SVG or PDF, by the ending of `path`."""
    path = Path(path)
    kind = path.suffix.lower().removeprefix(".")
    if kind not in _UNDATED:
        raise ValueError(f"{path} must end in one of: {', '.join(f'.{k}' for k in _UNDATED)}.")
    figure = drawn.figure.figure if isinstance(drawn, Axes) else drawn
    assert isinstance(figure, Figure)
    with replacing(path) as file:
        file.write(rendered(figure, kind))
    return path
