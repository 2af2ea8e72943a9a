"""A real scheduler and two workers, each a process of its own on loopback."""

import json
import shutil
import subprocess
import sys
import time

import pandas as pd
import pytest
from distributed import Client

import scenarios
from tests.building import town


@pytest.fixture
def cluster(tmp_path):
    """The scheduler's address, and the workers' processes."""
    processes, about = [], tmp_path / "scheduler.json"

    def start(*arguments):
        common = ["--host=127.0.0.1", "--no-dashboard", "--dashboard-address=127.0.0.1:0"]
        command = [sys.executable, "-m", "dask", *arguments, *common, f"--scheduler-file={about}"]
        processes.append(subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.DEVNULL))

    try:
        start("scheduler", "--port=0")
        for _ in range(2):
            start("worker", "--no-nanny", "--nthreads=1", f"--local-directory={tmp_path}")
        for _ in range(1200):
            if about.exists() and about.read_text().rstrip().endswith("}"):
                break
            time.sleep(0.1)
        address = json.loads(about.read_text())["address"]
        with Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
        yield address, processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_a_cluster_gives_the_local_table_without_the_disk_and_though_a_worker_dies(
    cluster, tmp_path
):
    address, workers = cluster
    (sites := tmp_path / "macros.csv").write_text("x,y\n100,100\n300,300\n")
    (users := tmp_path / "users").mkdir()
    for part in 0, 1:
        pd.DataFrame({"x": range(0, 400, 10), "y": 100 * part}).to_parquet(
            users / f"{part}.parquet"
        )
    scenario = town({"tiers.macro.sites": sites, "users.sites": users, "run.replications": 6})
    vary = {"tiers.helper.capacity": [1, 4], "placement.method": ["popular", "optimal"]}
    local = scenarios.sweep(scenario, vary, jobs=1)

    def pull_the_rug(share):
        sites.unlink(missing_ok=True)  # From here on, a worker has only what it was sent.
        shutil.rmtree(users, ignore_errors=True)
        if share > 0.25:
            workers[0].kill()

    remote = scenarios.sweep(scenario, vary, scheduler=address, progress=pull_the_rug)
    assert workers[0].wait(timeout=10) != 0
    assert len(remote.sweep) == 24
    pd.testing.assert_frame_equal(remote.sweep, local.sweep, check_exact=True)
    assert remote.summary == local.summary
