"""How long a user waits for the bundled scenarios, beside a textbook SimPy queue in the same run.

    python benchmarks/whole_jobs.py

Each job runs on one worker, and writes its results to a folder. Its time is CPU time. "First" and
"later" are `tiersim run` in a fresh process, with an empty and with a filled cache of machine code.
"Again" is the job alone, in a process that has done it before: it leaves out starting Python,
importing, and loading machine code, which take as long for a tiny scenario as for a large one.

The speed of a shared machine drifts from second to second. So the textbook queue is timed just
before and just after each job, and each figure is the median of several such comparisons.
"""

import os
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from statistics import mean, median

import speed

CUSTOMERS = 100_000
REPEATS, FIRST_RUNS = 5, 3


def used_s() -> float:
    return time.process_time() + sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])


def yardstick() -> float:
    """Customers a second, in a fresh process, whose garbage collector has little to search."""
    return speed.measure("textbook", [CUSTOMERS], [10], repeats=1).speed


def timed(job: Callable[[], object], repeats: int = REPEATS) -> tuple[float, float]:
    """The job's seconds, and how many customers the textbook queue serves in that time."""
    times_s, speeds = [], [yardstick()]
    for _ in range(repeats):
        before_s = used_s()
        job()
        times_s.append(used_s() - before_s)
        speeds.append(yardstick())
    return median(times_s), median(s * mean(speeds[n : n + 2]) for n, s in enumerate(times_s))


def command(*arguments: str) -> None:
    subprocess.run([sys.executable, "-m", "scenarios", *arguments], check=True, capture_output=True)


def measure(name: str, folder: str) -> tuple[int, dict[str, tuple[float, float]]]:
    run = partial(command, "run", name, "--jobs", "1", "--out", f"{folder}/results", "--force")

    def first_run() -> None:
        os.environ["NUMBA_CACHE_DIR"] = tempfile.mkdtemp(dir=folder)
        run()

    requests, _ = speed.bundled(name)
    return requests, {
        "first": timed(first_run, FIRST_RUNS),
        "later": timed(run),
        "again": timed(partial(speed.bundled, name)),
        "report": timed(partial(command, "report", f"{folder}/results")),
    }


def main(names: list[str]) -> None:
    with tempfile.TemporaryDirectory() as folder:
        os.environ["NUMBA_CACHE_DIR"] = folder
        for name in names:
            requests, jobs = measure(name, folder)
            print(f"{name}: {requests:,} requests")
            for job, (seconds, customers) in jobs.items():
                most = {("city", "first"): 1.5, ("city", "report"): 0.25}.get((name, job), 0)
                what = f"  {job}: {seconds:.1f} s, or in million customers"
                speed.verdict(what, customers / 1e6, most=most)
            for job in "later", "again":
                least = {"three_tier": 2.5, "city": 0.7}.get(name, 0) * (job == "again")
                what = f"  {job}: requests for each customer"
                speed.verdict(what, requests / jobs[job][1], least=least)


if __name__ == "__main__":
    main(sys.argv[1:] or ["three_tier", "city", "evening"])
