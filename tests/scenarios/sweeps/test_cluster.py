"""A real scheduler and two workers, each a process of its own on loopback."""

import json
import shutil
import subprocess
import sys
import threading
import time
from importlib import import_module

import pandas as pd
import pytest
from distributed import Client

import scenarios
from tests.building import one_cell, town


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    """The scheduler's address, and the workers' processes. A test may kill the first worker."""
    tmp_path = tmp_path_factory.mktemp("cluster")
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


def test_extensions_from_modules_that_the_workers_lack(cluster, tmp_path, monkeypatch):
    (own := tmp_path / "own").mkdir()
    (own / "my_numbers.py").write_text("def content():\n    return 7\n")
    (own / "my_scripts.py").write_text(
        "import my_numbers\n"
        "def ask(sim):\n"
        "    yield sim.env.timeout(1)\n"
        "    sim.request(0, my_numbers.content())\n"
    )
    (own / "my_lock.py").write_text(
        "import threading\n"
        "LOCK = threading.Lock()\n"
        "def wait(sim):\n"
        "    with LOCK:\n"
        "        yield sim.env.timeout(1)\n"
    )
    monkeypatch.syspath_prepend(own)

    def sweep(script):
        vary = {"tiers.cell.rate_bps": [1e6, 2e6]}
        return scenarios.sweep(one_cell(scripts=[script]), vary, scheduler=cluster[0])

    # A miss: 0.5 s by wire, and then 1 s or 0.5 s by radio.
    assert sweep(import_module("my_scripts").ask).sweep.delay_mean_s.tolist() == [1.5, 1.0]
    failed = sweep(import_module("my_lock").wait).summary["failed"]
    assert "cannot load the scenario or its extensions" in failed[0]["error"]
    assert "No module named 'my_lock'" in failed[0]["error"]
    with pytest.raises(scenarios.InputError, match="extensions: cannot be sent to a worker"):
        sweep(lambda sim, lock=threading.Lock(): iter(()))  # noqa: B008
