"""Figures of the network: where its load falls, and what its caches hold."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import LinearSegmentedColormap, Normalize, PowerNorm
from matplotlib.lines import Line2D
from matplotlib.path import Path
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import Affine2D
from numpy.typing import ArrayLike

from analysis.accumulators import Sums
from analysis.arrays import Floats
from analysis.figures import style
from analysis.names import node_name
from analysis.results import Results, columns_of, to_frame
from analysis.rows import Data, as_results
from analysis.saved_scenario import keys_of
from analysis.totals import codes
from analysis.warnings.links import OVERLOADED

_CROWD = 2000  # more marks than this are drawn as pixels, also in a vector file
_LABEL_CHARACTERS = 45
_RANK_COLUMNS = 200
_SHARE_TICKS = (0, 0.05, 0.2, 0.5, 1)


def plot_network(data: Data, replication: int = 0, *, ax: Axes | None = None) -> Axes:
    """A map of one replication at its start, each link coloured by its offered load.

    A sector is a wedge that points the way it faces, and a site's wire to its neighbours a ring.
    """
    results = as_results(data, "plot_network")
    if replication not in range(count := results.summary["replications"]):
        raise ValueError(f"replication is {replication!r}: this run has 0 to {count - 1}.")
    optional = [name for name in ("name", "azimuth_deg") if name in columns_of(results, "nodes")]
    columns = ["node", "tier", "x_m", "y_m", "offered_load", *optional]
    nodes = _one(results, "nodes", replication, columns)
    ax = style.axes(ax, grid=False)
    shades = ScalarMappable(Normalize(0, OVERLOADED), style.MAKO.reversed())
    entries: dict[str, object] = {
        str(tier): _draw_tier(ax, members, style.marker(index), shades)
        for index, (tier, members) in enumerate(nodes.groupby("tier", observed=True))
    }
    hot = nodes[nodes["offered_load"] >= OVERLOADED]
    if "edges" in results.table_names:
        edges = _one(results, "edges", replication, ["from_node", "node", "offered_load"])
        between_sites = edges["from_node"] == edges["node"]
        _draw_edges(ax, edges[~between_sites], nodes, shades)
        if between_sites.any():
            wires = edges[between_sites].merge(nodes[["node", "x_m", "y_m"]], on="node")
            entries["site's wire"] = _draw_wires(ax, wires, shades)
            hot = pd.concat([hot, wires[wires["offered_load"] >= OVERLOADED]])
    if len(hot):
        # Players adapt to a full link, so its offered load does not tell that it is overloaded.
        word = "full" if "sessions" in results.table_names else "overloaded"
        entries[word] = style.ring(ax, hot["x_m"], hot["y_m"])
    if "name" in nodes:
        _name_busiest(ax, nodes)
    ax.set(xlabel="x (m)", ylabel="y (m)")
    ax.set_aspect("equal", adjustable="datalim")
    ax.locator_params(nbins=5)
    ax.figure.colorbar(shades, ax=ax, label="offered load (1 fills the link)")
    style.legend(ax, entries)
    return ax


def plot_placement(data: Data | Mapping[str, ArrayLike], *, ax: Axes | None = None) -> Axes:
    """A heat map of the share of each tier's caches that hold each content.

    Give results, for the caches as they started, or each tier's caching probabilities by name.
    A long library is averaged over ranges of rank, on a logarithmic axis.
    """
    if isinstance(data, Mapping):
        shares = {str(tier): np.asarray(values, float) for tier, values in data.items()}
    else:
        shares = _holdings(as_results(data, "plot_placement"))
    ax = style.axes(ax, grid=False)
    ax.set(xlabel="content, by popularity rank")
    contents = max(map(len, shares.values()), default=0)
    if not any(values.any() for values in shares.values()):
        return style.say_empty(ax, "Every cache started empty.")
    starts = np.arange(contents + 1)
    if long := contents > _RANK_COLUMNS:
        starts = np.unique(np.geomspace(1, contents + 1, _RANK_COLUMNS).round().astype(int)) - 1
    padded = [np.pad(values, (0, contents - len(values))) for values in shares.values()]
    cells = [np.add.reduceat(values, starts[:-1]) / np.diff(starts) for values in padded]
    mesh = ax.pcolormesh(
        starts + 0.5,
        np.arange(len(shares) + 1) - 0.5,
        cells,
        cmap=LinearSegmentedColormap.from_list("held", ["white", "#7db8dc", "#01395a"]),
        norm=PowerNorm(0.5, 0, 1),  # So that a few copies can be told from none.
        rasterized=True,
    )
    if long:
        style.log_x(ax, 0.5, contents + 0.5)
    else:
        ax.xaxis.set_major_locator(MaxNLocator(8, integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))
    ax.hlines(np.arange(len(shares) - 1) + 0.5, 0.5, contents + 0.5, color="white", linewidth=3)
    ax.set_yticks(range(len(shares)), map(style.plain, shares))
    ax.set_ylim(len(shares) - 0.5, -0.5)
    ax.figure.colorbar(mesh, ax=ax, label="share of caches that hold it", ticks=_SHARE_TICKS)
    return ax


def _draw_tier(ax: Axes, members: pd.DataFrame, shape: str, shades: ScalarMappable) -> Line2D:
    """Fewer nodes get larger marks and lie on top. Returns the mark for the legend."""
    members = members.sort_values("offered_load")
    count, loads = len(members), members["offered_load"]
    crowd, area = count > _CROWD, float(np.clip(1500 / count**0.8, 0.4, 60))
    look: dict[str, Any] = {"rasterized": crowd, "linewidths": 0, "zorder": 2 + 1 / count}
    if loads.isna().all():  # users with no link of their own
        look["zorder"] = 1
        ax.scatter(members["x_m"], members["y_m"], area / 2, "0.7", **look)
        return Line2D([], [], ls="", marker=".", color="0.7")
    outline = 0 if crowd else 0.4 if count < _CROWD / 10 else 0.15  # It must not hide the colour.
    look |= {"marker": shape, "edgecolors": style.INK, "linewidths": outline}
    colors = shades.to_rgba(loads.to_numpy())
    area = area if crowd else max(area, 9)
    marks = ax.scatter(members["x_m"], members["y_m"], area, colors, **look)
    if "azimuth_deg" in members and members["azimuth_deg"].notna().any():
        (whole,) = marks.get_paths()
        marks.set_paths([whole if np.isnan(a) else _wedge(a) for a in members["azimuth_deg"]])
        return Line2D([], [], ls="", marker=_wedge(0), ms=14, mfc="white", mec=style.INK, mew=0.7)
    if crowd:
        return Line2D([], [], ls="", marker=".", color=tuple(np.median(colors, axis=0)))
    return Line2D([], [], ls="", marker=shape, mfc="white", mec=style.INK, mew=0.7)


def _wedge(azimuth_deg: float) -> Path:
    return Path.wedge(azimuth_deg - 30, azimuth_deg + 30).transformed(Affine2D().scale(1.2))


def _draw_wires(ax: Axes, wires: pd.DataFrame, shades: ScalarMappable) -> Line2D:
    area = float(np.clip(4200 / len(wires) ** 0.8, 25, 440))
    colors = shades.to_rgba(wires["offered_load"].to_numpy()).tolist()
    ax.scatter(
        wires["x_m"], wires["y_m"], area, "none", edgecolors=colors, linewidths=1.5, zorder=2
    )
    return Line2D([], [], ls="", marker="o", ms=9, mfc="none", mec="0.6", mew=1.5)


def _name_busiest(ax: Axes, nodes: pd.DataFrame) -> None:
    """Label the busiest node that has a name, from above the map, where it hides no other."""
    named = nodes[nodes["name"].notna() & (nodes["offered_load"] > 0)]
    for node in named.nlargest(1, "offered_load").to_dict("records"):
        name = node_name(node, _LABEL_CHARACTERS)
        if style.can_draw(name):
            ax.set_ymargin(0.15)
            ax.annotate(
                style.plain(name),
                (node["x_m"], node["y_m"]),
                (0.5, 0.98),
                textcoords="axes fraction",
                ha="center",
                va="top",
                size="small",
                arrowprops={"arrowstyle": "-", "color": style.INK, "linewidth": 0.7},
                zorder=100,
            )


def _draw_edges(ax: Axes, edges: pd.DataFrame, nodes: pd.DataFrame, shades: ScalarMappable) -> None:
    """The busier direction of an edge is drawn last, and so is the one seen."""
    edges = edges.sort_values("offered_load")
    places_m = nodes.set_index("node")[["x_m", "y_m"]]
    ends = np.stack([places_m.reindex(edges[end]) for end in ("from_node", "node")], axis=1)
    loads = edges["offered_load"].to_numpy()
    colors = shades.to_rgba(loads)
    colors[loads >= OVERLOADED, :3] = style.ALARM
    ax.add_collection(LineCollection(list(ends), colors=colors, linewidths=2, zorder=2))


def _one(results: Results, table: str, replication: int, columns: Sequence[str]) -> pd.DataFrame:
    pieces = results.pieces(table, ["replication", *columns])
    kept = [piece.filter(piece["replication"].to_numpy() == replication) for piece in pieces]
    return to_frame(pa.concat_tables(kept))


def _holdings(results: Results) -> dict[str, Floats]:
    """For each tier that has nodes, the share that hold each rank."""
    tiers = [*results.summary["sources"], "user"]
    caches, copies = np.zeros(len(tiers)), Sums()
    site = ["site", "node"] * ("site" in columns_of(results, "nodes"))
    for piece in results.pieces("nodes", ["tier", "contents", *site]):
        if site:  # Sectors share one cache.
            piece = piece.filter(pc.equal(piece["site"], piece["node"]))
        if len(piece):
            tier, lists = codes(piece, "tier", tiers), piece["contents"]
            ranks = pc.list_flatten(lists).to_numpy().astype(np.int64)
            lengths = pc.list_value_length(lists).fill_null(0).to_numpy()
            caches += np.bincount(tier, minlength=len(tiers))
            copies.add((ranks - 1) * len(tiers) + np.repeat(tier, lengths))
    rank, tier = np.divmod(copies.keys, len(tiers))
    # With a trace the scenario states no size of library, and the last rank held ends the map.
    contents = keys_of(results).get("library.contents", 0)
    without_cache = ["user"] if "backhaul_cache" in tiers else ["user", "backhaul"]
    return {
        name: np.bincount(rank[tier == index], copies.counts[tier == index], contents)
        / caches[index]
        for index, name in enumerate(tiers)
        if caches[index] and name not in without_cache
    }
