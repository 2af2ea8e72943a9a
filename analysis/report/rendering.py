"""What all pages share: their figures as pictures, their leading metrics, and being written."""

import base64
import os
import re
from collections.abc import Callable, Container
from pathlib import Path
from typing import Any, NamedTuple

import jinja2
import matplotlib
from matplotlib.artist import Artist
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox

from analysis.figures import style
from analysis.files import replacing
from analysis.metrics import OF_SESSIONS

_LEADING = (
    *OF_SESSIONS,
    *("delay_mean_s", "delay_p95_s", "hit_ratio", "throughput_bps"),
    *("byte_hit_ratio", "backhaul_bps", "origin_bps", "on_time_ratio"),
)
_POINTS_PER_INCH = 72
_MARGIN_POINTS = 3
_LEGEND_ROW_INCHES = 0.25
_RASTER_DPI = 144
_SIZE = re.compile(r'width="[^"]*" height="[^"]*" viewBox="[^"]*"')


class Picture(NamedTuple):
    caption: str
    address: str


def leading(metrics: Container[str]) -> list[str]:
    """Those of the built-in metrics that a page leads with."""
    return [name for name in _LEADING if name in metrics]


def picture(
    caption: str, draw: Callable[..., object], size_inches: tuple[float, float] = style.SIZE_INCHES
) -> Picture:
    """It is drawn once, and then framed. A layout engine would measure every text beforehand."""
    figure = Figure(size_inches, dpi=_POINTS_PER_INCH, frameon=False, label=style.UNTITLED)
    draw(ax=figure.add_subplot())
    boxes = [figure.bbox.frozen()]
    _make_room(figure)
    for ax in figure.axes:
        ax.minorticks_off()  # They are most of the cost of a logarithmic axis.
    figure.canvas.mpl_connect("draw_event", lambda event: boxes.extend(_outermost(figure, event)))
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        drawn = style.rendered(figure, "svg", dpi=_RASTER_DPI).decode()
    left, bottom, width, height = Bbox.union(boxes).bounds
    box = f"{left:.1f} {figure.bbox.height - bottom - height:.1f} {width:.1f} {height:.1f}"
    framed = _SIZE.sub(f'style="background: white" viewBox="{box}"', drawn, count=1)
    encoded = base64.b64encode(framed.encode()).decode()
    return Picture(caption, f"data:image/svg+xml;base64,{encoded}")


def _make_room(figure: Figure) -> None:
    """Set the usual margins, and add room above for a legend. Lines off the figure would be cut."""
    legends = filter(None, (ax.get_legend() for ax in figure.axes))
    rows = max((len(legend.get_texts()) + 2 for legend in legends), default=0)
    height = figure.get_figheight()
    figure.set_figheight(height + rows * _LEGEND_ROW_INCHES)
    share = height / figure.get_figheight()
    figure.subplots_adjust(left=0.13, right=0.97, bottom=0.14 * share, top=0.97 * share)


def _outermost(figure: Figure, event: Any) -> list[Bbox]:
    """What may stand out of the margins. An axis's label lies beyond its tick labels."""
    parts: list[Artist] = []
    for ax in figure.axes:
        parts += [ax.xaxis.label, ax.yaxis.label, ax.title, *ax.texts]
        parts += [legend.get_frame()] if (legend := ax.get_legend()) else []
    return [part.get_window_extent(event.renderer).padded(_MARGIN_POINTS) for part in parts]


def write_page(kind: str, path: str | os.PathLike[str], variables: dict[str, Any]) -> Path:
    """Fill the template of this kind of page."""
    pages = jinja2.Environment(
        loader=jinja2.PackageLoader("analysis.report", ""),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    page = pages.get_template(f"{kind}.jinja").render(variables)
    with replacing(Path(path)) as file:
        file.write(page.encode(errors="replace"))
    return Path(path)
