"""Time `optimal` against SciPy's SLSQP, and against itself as the library grows.

Run `python benchmarks/placement_speed.py`. Times are CPU seconds. It exits with 1 if it misses a
target.
"""

import statistics
import sys
import time
import tracemalloc

import numpy as np
from scipy.optimize import minimize

from placement import Tier, solve, zipf


def three_tiers(capacities):
    """The reaches and caching share of Zhang and Zhu's table 1."""
    device, helper, macro = capacities
    return [Tier(2.25, device, on_users=0.5), Tier(1.0, helper), Tier(1.0, macro)]


def slsqp(popularity, tiers):
    """The hit probability that SLSQP reaches from the even start, given exact gradients."""
    contents, share = len(popularity), tiers[0].on_users
    reach = np.array([tier.reach for tier in tiers])
    capacities = np.array([tier.capacity for tier in tiers])
    sums = np.kron(np.eye(len(tiers)), np.ones(contents))

    def miss_and_gradient(x):
        p = x.reshape(len(tiers), contents)
        not_nearby = popularity * np.exp(-reach @ p)
        miss = not_nearby * (1 - share * p[0])
        gradient = -np.outer(reach, miss)
        gradient[0] -= share * not_nearby
        return miss.sum(), gradient.ravel()

    found = minimize(
        miss_and_gradient,
        np.repeat(capacities / contents, contents),
        jac=True,
        method="SLSQP",
        bounds=[(0, 1)] * sums.shape[1],
        constraints={
            "type": "ineq",
            "fun": lambda x: capacities - sums @ x,
            "jac": lambda _: -sums,
        },
        options={"ftol": 1e-9, "maxiter": 1000},
    )
    return 1 - found.fun


def timed(function, *arguments, repeats):
    """The median time of a call, and its result."""
    seconds = []
    for _ in range(repeats):
        start = time.process_time()
        result = function(*arguments)
        seconds.append(time.process_time() - start)
    return statistics.median(seconds), result


def meets(target, met):
    print(f"  {'met' if met else 'MISSED'}: {target}")
    return met


def against_slsqp():
    system = zipf(100, 1), three_tiers([2, 5, 10])
    ours_s, ours = timed(solve, *system, repeats=15)
    theirs_s, theirs = timed(slsqp, *system, repeats=1)
    print("100 contents, zipf 1, capacities 2, 5 and 10")
    print(f"  optimal {ours_s:8.3f} s  hit {ours.hit_probability:.7f}  gap {ours.gap:.1e}")
    print(f"  SLSQP   {theirs_s:8.3f} s  hit {theirs:.7f}  {theirs_s / ours_s:.0f} times as long")
    return meets("at least 100 times faster", theirs_s >= 100 * ours_s)


def certified(popularity, tiers):
    """The gap of `optimal`. Reading it is part of the work."""
    return solve(popularity, tiers).gap


def growth(exponent, capacities):
    """A capacity below 1 is a share of the library."""
    print(f"zipf {exponent}, capacities", *(f"{c:.1%}" if c < 1 else c for c in capacities))
    seconds = []
    for contents in (100_000, 1_000_000):
        tiers = three_tiers([round(c * contents) if c < 1 else c for c in capacities])
        system = zipf(contents, exponent), tiers
        spent, gap = timed(certified, *system, repeats=3)
        seconds.append(spent)
        print(f"  {contents:9,} contents {spent:6.2f} s  gap {gap:.1e}")
    tracemalloc.start()
    certified(*system)
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    ratio = seconds[1] / seconds[0]
    print(f"  {ratio:.1f} times the time, {peak_bytes / 1e6:.0f} MB allocated at the peak")
    return meets(
        "at most 15 times the time, under 2 GB, gap below 1e-5",
        ratio <= 15 and peak_bytes < 2e9 and gap < 1e-5,
    )


if __name__ == "__main__":
    libraries = (0.8, [0.001, 0.01, 0.05]), (0, [0.02, 0.05, 0.1]), (1, [2, 5, 10])
    met = [against_slsqp(), *(growth(*library) for library in libraries)]
    sys.exit(not all(met))
