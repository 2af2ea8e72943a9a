"""tiersim's speed and memory beside its peers, as ratios in one run.

    pip install ".[bench]"
    python benchmarks/speed.py [peers] [scaling] [workers] [start]

Each case runs in a fresh process. Its time is the CPU time of the whole job: placement, drawing the
network, lookup, queues, statistics and writing Parquet. Imports are paid first, by a tiny run, and
are reported on their own under `start`. The best of three runs counts.
"""

import json
import resource
import subprocess
import sys
import tempfile
import time
from typing import NamedTuple

import peers

REPEATS = 3
STATION_LRU = {"tiers.helper.eviction": "lru", "tiers.macro.eviction": "lru"}
LRU = STATION_LRU | {"tiers.d2d.eviction": "lru"}
MOBILITY = {"mobility": {"model": "random_waypoint", "speed_mps": [0.5, 2]}}
ACTIVE = {"radio": {"path_loss_exponent": 4, "interference": "active", "noise_dbm": -100}}
for tier, power_dbm in ("helper", 30), ("macro", 46):
    ACTIVE |= {f"tiers.{tier}.rate_bps": None, f"tiers.{tier}.bandwidth_hz": 1e8}
    ACTIVE |= {f"tiers.{tier}.power_dbm": power_dbm, f"tiers.{tier}.band": tier}
MILLION_USERS = {"area.side_m": 12_534, "library.contents": 100_000}


class Figure(NamedTuple):
    requests: int
    seconds: float
    peak_mb: float

    @property
    def speed(self) -> float:
        return self.requests / self.seconds


def job(name: str, values: dict) -> int:
    import pyarrow.dataset

    import scenarios

    with tempfile.TemporaryDirectory() as out:
        scenarios.run(scenarios.load(name, {"run.replications": 1} | values), out)
        return pyarrow.dataset.dataset(f"{out}/requests.parquet").count_rows()


def work_here(name: str, size: dict | int) -> None:
    """The child process: warm up, do one case, and print its figure."""
    if isinstance(size, int):
        work, small, arguments = getattr(peers, name), [10], [size]
    else:
        tiny = {"run.engine": size["run.engine"], "run.duration_s": 1}
        work, small, arguments = job, ["single_queue", tiny], [name, size]
    work(*small)
    started = time.process_time()
    requests = work(*arguments)
    seconds = time.process_time() - started
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    print(json.dumps([requests, seconds, peak / (2**20 if sys.platform == "darwin" else 2**10)]))


def measure(name: str, size: dict | int, repeats: int = REPEATS) -> Figure:
    command = [sys.executable, __file__, "--child", json.dumps([name, size])]
    runs = (Figure(*json.loads(subprocess.check_output(command))) for _ in range(repeats))
    return min(runs, key=lambda figure: figure.seconds)


def ours(engine: str, duration_s: float, values: dict | None = None, name="three_tier") -> Figure:
    return measure(name, {"run.engine": engine, "run.duration_s": duration_s} | (values or {}))


def verdict(what: str, ratio: float, *, least: float = 0, most: float = 0) -> None:
    met = ratio >= least if least else ratio <= most
    target = f"at least {least:g}" if least else f"at most {most:g}"
    print(f"{what:<52}{ratio:8.2f}   {target:<14}{'met' if met else 'MISSED'}", flush=True)


def against_peers() -> None:
    cases = {
        "textbook SimPy M/M/1": measure("textbook", 500_000),
        "Ciw, one shared queue": measure("ciw_shared_queue", 100_000),
        "three_tier, simpy": ours("simpy", 10_000),
        "three_tier, compiled": ours("compiled", 100_000),
        "single_queue, simpy": ours("simpy", 100_000, name="single_queue"),
        "single_queue, compiled": ours("compiled", 1_000_000, name="single_queue"),
        "three_tier, LRU in the stations": ours("simpy", 10_000, STATION_LRU),
        "three_tier, LRU in every tier": ours("simpy", 10_000, LRU),
        "three_tier, mobility": ours("simpy", 500, MOBILITY),
        "three_tier, active interference": ours("simpy", 500, ACTIVE),
    }
    speeds = [each.speed for each in cases.values()]
    textbook, ciw, simpy, compiled, single, _, station_lru, lru, *_ = speeds
    print(f"{'':<34}{'requests':>12}{'a second':>12}{'/ textbook':>12}{'peak MB':>10}")
    for name, each in cases.items():
        figures = f"{each.requests:12,}{each.speed:12,.0f}{each.speed / textbook:12.2f}"
        print(f"{name:<34}{figures}{each.peak_mb:10.0f}")
    verdict("simpy engine / textbook", simpy / textbook, least=1)
    verdict("simpy engine / Ciw, one shared queue", single / ciw, least=3)
    for where, speed in ("the stations", station_lru), ("every tier", lru):
        verdict(f"LRU in {where} / textbook", speed / textbook, least=0.5)
        verdict(f"LRU in {where} / static caches", speed / simpy, least=0.5)
    verdict("compiled engine / textbook", compiled / textbook, least=10)


def scaling() -> None:
    for engine, duration_s in ("simpy", 2000), ("compiled", 20_000):
        short, long = ours(engine, duration_s), ours(engine, 10 * duration_s)
        verdict(f"{engine}: time of 10x the requests", long.seconds / short.seconds, most=11)
        verdict(f"{engine}: memory of 10x the requests", long.peak_mb / short.peak_mb, most=1.3)
        small, wide = (ours(engine, duration_s / 4, {"area.side_m": m}) for m in (4000, 12_649))
        verdict(f"{engine}: time of 10x the area", wide.seconds / small.seconds, most=13)
        calm, overloaded = (
            ours(engine, 100 * duration_s / hz, {"users.request_rate_hz": hz}, "single_queue")
            for hz in (2.5, 10)
        )
        verdict(f"{engine}: a request at load 2 / at 0.5", calm.speed / overloaded.speed, most=3)
    values = MILLION_USERS | {"run.engine": "compiled", "run.duration_s": 20_000}
    large = measure("three_tier", values, repeats=1)
    print(f"1,000,000 users, 100,000 contents: {large.requests:,} requests, {large.seconds:.0f} s")
    verdict("its peak memory in GB", large.peak_mb / 1024, most=4)


def wall_s(*arguments: str) -> float:
    command = [sys.executable, "-m", "scenarios", *arguments]
    started = time.perf_counter()
    subprocess.run(command, check=True, capture_output=True)
    return time.perf_counter() - started


def workers() -> None:
    def sweep_s(jobs: int) -> float:
        with tempfile.TemporaryDirectory() as out:
            settings = ["--set", "run.engine=simpy", "--set", "run.duration_s=2000"]
            grid = ["--vary", "tiers.helper.capacity=2,4,6,8", "--out", out]
            return wall_s("sweep", "three_tier", *settings, *grid, "--jobs", str(jobs))

    verdict("a sweep on two workers / on one", sweep_s(1) / sweep_s(2), least=1.7)


def start() -> None:
    tiny = ["run", "single_queue", "--set", "run.duration_s=1", "--set"]
    commands = {
        "tiersim --help": ["--help"],
        "a tiny run, simpy": [*tiny, "run.engine=simpy"],
        "a tiny run, compiled": [*tiny, "run.engine=compiled"],
    }
    for name, arguments in commands.items():
        print(f"{name:<52}{min(wall_s(*arguments) for _ in range(REPEATS)):8.2f} s")


PARTS = {"peers": against_peers, "scaling": scaling, "workers": workers, "start": start}

if __name__ == "__main__":
    if sys.argv[1:2] == ["--child"]:
        work_here(*json.loads(sys.argv[2]))
    elif set(sys.argv[1:]) <= set(PARTS):
        for part in sys.argv[1:] or PARTS:
            PARTS[part]()
    else:
        sys.exit(__doc__)
