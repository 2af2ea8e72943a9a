"""What goes on the page of a run."""

from collections.abc import Callable
from functools import partial
from typing import Any

from analysis import text
from analysis.figures import delay, maps, network, style, timelines, viewers
from analysis.labels import quantity, words
from analysis.metrics import FAIRNESS, OF_SESSIONS, are_of_video
from analysis.names import node_name
from analysis.places import FEWEST_REQUESTS, Places
from analysis.report.rendering import leading, picture
from analysis.results import Results, columns_of
from analysis.rows import Rows
from analysis.series import timeline
from analysis.warnings.requests import fairness_warnings

_BUFFER = "One viewer: that of median stall time among those who stalled, or else the longest."
_VIDEO = {
    "stall_ratio": "Stalls, by when the session started.",
    "startup_mean_s": "Start-up time, by when the session started.",
    "bitrate_mean_bps": "Bitrate, by when the session started.",
}
_TIMELINES = {
    "delay_mean_s": "Mean delay, by when the request was issued.",
    "in_flight": "Requests queued or in transfer. A steady climb means overload.",
    "hit_ratio": "Hit ratio over time.",
    "throughput_bps": "Bits that reached users over the network, by when the delivery ended.",
}
_MAPS = {
    "stall_free_ratio": "The share of sessions free of stalls, by where they began.",
    "bitrate_mean_bps": "Mean bitrate, by where the session began.",
    "delay_mean_s": "Mean delay of the delivered requests.",
    "hit_ratio": "Hit ratio.",
    "sinr_db": "Mean SINR of the radio links, averaged in dB.",
    "delivered_ratio": "The share of requests that were delivered.",
}
_LISTED_SITES = 5


def run_page(results: Results) -> dict[str, Any]:
    summary, rows = results.summary, Rows(results)
    links = summary.get("busiest_links") or [{"replication": 0}]
    busiest, curves = links[0]["replication"], delay.delay_curves(results)
    drawings: dict[str, dict[str, Callable[..., object]]] = {
        "Video": {},
        "Delay": {
            "Delay by source. A curve starts at the share that took no time, as own-cache hits "
            "do.": partial(delay.draw_distribution, curves, tail=False),
            "The slowest requests.": partial(delay.draw_distribution, curves, tail=True),
            "Where the time went. Waiting is the extra time caused by others.": partial(
                delay.plot_delay_parts, results
            ),
        },
        "Over time": {},
        "The network": {
            f"The load on each link in replication {busiest}, which has the busiest.": partial(
                network.plot_network, results, busiest
            ),
            "What the caches held at the start.": partial(network.plot_placement, results),
        },
    }
    if rows.end_s > 0:
        series = timeline(results)
        for metric, caption in _TIMELINES.items():
            drawings["Over time"][caption] = partial(timelines.draw_timeline, series, metric, rows)
        if "video" in rows.has:
            for metric, caption in _VIDEO.items():
                drawings["Video"][caption] = partial(timelines.draw_timeline, series, metric, rows)
            drawings["Video"][_BUFFER] = partial(viewers.draw_buffer, results)
    if "probes" in results.table_names:
        caption = "The longest queue of each tier, in any replication."
        drawings["Over time"][caption] = partial(timelines.plot_queues, results)
    metrics, theory = summary["metrics"], summary.get("theory", {})
    headline = ["success_ratio"] * bool(text.undelivered_hits(metrics)) + leading(metrics)
    headline += summary.get("own_metrics", ())
    return {
        "run_line": text.run_line(summary),
        "answer": _answer(metrics),
        "cards": [text.metric_row(name, metrics[name], theory.get(name)) for name in headline],
        "sections": text.sections(summary, fairness=True),
        "fairness_notes": _fairness_notes(summary),
        "places": _by_place(results),
        "links": text.link_rows(summary),
        "pictures": {
            title: [picture(*pair) for pair in group.items()] for title, group in drawings.items()
        },
    }


def _fairness_notes(summary: dict[str, Any]) -> list[str]:
    if (per_user := summary["metrics"].get("requests_per_user")) is None:
        return []
    lacking = [text.NO_FAIRNESS_INTERVAL] * (summary["replications"] == 1)
    return [*lacking, *fairness_warnings(FAIRNESS, per_user["mean"]).values()]


def _answer(metrics: dict[str, Any]) -> str:
    hit, success, delivered = (
        metrics[f"{name}_ratio"]["mean"] for name in ("hit", "success", "delivered")
    )
    if hit is None:
        return "No request was issued after the warm-up."
    if not delivered:
        return "No request was delivered."
    shown = {name: text.metric_row(name, metrics[name]).estimate for name in leading(metrics)}
    served = text.undelivered_hits(metrics) or f"Caches served {success:.1%} of requests."
    if delivered < 1:
        served += f" Of all requests, {100 * (1 - delivered):.3g}% were not delivered."
    if are_of_video(metrics) and (free := metrics["stall_free_ratio"]["mean"]) is not None:
        return (
            f"{free:.1%} of sessions played without a stall. On average a video started after"
            f" {shown['startup_mean_s']}, and played at {shown['bitrate_mean_bps']}. {served}"
        )
    mean, slow = shown["delay_mean_s"], shown["delay_p95_s"]
    return f"{served} A delivery took {mean} on average, and 95% took at most {slow}."


def _by_place(results: Results) -> dict[str, Any] | None:
    """The maps and the worst sites, for the metrics that differ in this run."""
    delivered = results.summary["metrics"]["delivered_ratio"]["mean"]
    if delivered is None or "server" not in columns_of(results, "requests"):
        return None
    places = Places(results)
    metrics = [name for name in _MAPS if name in OF_SESSIONS and name in places.metrics]
    metrics += ["delay_mean_s", "hit_ratio"]
    metrics += ["sinr_db"] * places.has_sinr
    metrics += ["delivered_ratio"] * (delivered < 1)
    mapped = metrics if places.has_positions else []
    worst = {
        words(metric): [
            (node_name(site), *(quantity(m, site[m], 3, "n/a") for m in ("requests", *metrics)))
            for site in places.worst(metric, _LISTED_SITES).to_dict("records")
        ]
        for metric in metrics
    }
    return {
        "replications": str(places),
        "pooled": len(places.replications) == results.summary["replications"],
        "fewest": FEWEST_REQUESTS,
        "maps": [
            picture(_MAPS[metric], partial(maps.draw_map, places, metric), style.MAP_INCHES)
            for metric in mapped
        ],
        "headings": ["site", "requests", *map(words, metrics)],
        "worst": {title: sites for title, sites in worst.items() if sites},
    }
