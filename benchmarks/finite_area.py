"""How much a finite area raises coverage: `python benchmarks/finite_area.py`.

Poisson stations on a torus all send, and the nearest serves. Coverage at 0 dB is simulated, and
set beside the formula for an unbounded network and that for a disc of the same area.
"""

import math

import scenarios
from analysis.theory import nearest_coverage

STATIONS_PER_KM2 = 100


def simulated(exponent: float, cells: int) -> str:
    clustered = scenarios.load("clustered_d2d")
    values = {
        "tiers": [clustered.tiers[1]],
        "area.side_m": 1000 * math.sqrt(cells / STATIONS_PER_KM2),
        "users": {"count": 2000, "request_rate_hz": 1e-4},
        "backhaul.count": 1,
        "radio.interference": "all_stations",
        "radio.path_loss_exponent": exponent,
        "run": {"duration_s": 5000, "replications": 40},
    }
    covered = scenarios.run(clustered.with_values(values)).summary["metrics"]["delivered_ratio"]
    return f"{covered['mean']:.3f} ± {covered['ci_high'] - covered['mean']:.3f}"


def main() -> None:
    print("| exponent | stations | unbounded | disc of that area | simulated |")
    for exponent in 4, 3, 2.5, 2.2:
        for cells in 100, 1600:
            unbounded, disc = (nearest_coverage(0, exponent, cells=n) for n in (math.inf, cells))
            row = [exponent, cells, f"{unbounded:.3f}", f"{disc:.3f}", simulated(exponent, cells)]
            print("|", " | ".join(map(str, row)), "|", flush=True)


if __name__ == "__main__":
    main()
