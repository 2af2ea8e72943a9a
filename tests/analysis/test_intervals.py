"""How often the 95% intervals of a simulated M/D/1 queue hold the true value."""

import math

import pytest
from scipy.optimize import brentq

import analysis
import scenarios
from tests.building import SIGMAS

RATE_HZ, TRANSFER_S = 7, 0.1
LOAD = RATE_HZ * TRANSFER_S
REPLICATIONS = 360


def waits_at_most(time_s):
    """Erlang's distribution of the wait in an M/D/1 queue."""
    steps = [RATE_HZ * (k * TRANSFER_S - time_s) for k in range(int(time_s / TRANSFER_S) + 1)]
    return (1 - LOAD) * sum(math.exp(-x) * x**k / math.factorial(k) for k, x in enumerate(steps))


TRUE_S = {
    "delay_mean_s": TRANSFER_S * (1 + LOAD / (2 * (1 - LOAD))),
    "delay_p50_s": TRANSFER_S + brentq(lambda time_s: waits_at_most(time_s) - 0.5, 0, 1),
    "delay_p95_s": TRANSFER_S + brentq(lambda time_s: waits_at_most(time_s) - 0.95, 0, 1),
}


@pytest.fixture(scope="module")
def queue():
    run = {"duration_s": 500, "warmup_s": 20, "replications": REPLICATIONS, "engine": "compiled"}
    return scenarios.run(scenarios.load("single_queue", {"tiers.cell.queue": "fifo", "run": run}))


def assert_covers(table, intervals):
    error = math.sqrt(0.95 * 0.05 / intervals)
    for metric, true_s in TRUE_S.items():
        found = table.loc[metric]
        covering = (found.ci_low <= true_s) & (true_s <= found.ci_high)
        assert len(found) == intervals
        assert covering.mean() == pytest.approx(0.95, abs=SIGMAS * error), metric


def test_intervals_over_three_replications_cover_95_times_in_100(queue):
    study, replication = divmod(queue.requests.replication, 3)
    studies = queue.requests.assign(study=study, replication=replication)
    assert_covers(analysis.summarize(studies, "study"), REPLICATIONS // 3)


def test_batch_means_of_one_replication_cover_95_times_in_100(queue):
    assert_covers(analysis.summarize(queue, "replication"), REPLICATIONS)
