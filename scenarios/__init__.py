"""The front door: load or build a scenario, then run it, sweep it, or plan with it.

Names are imported when first used, so that the command line starts without NumPy or pandas.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from scenarios.errors import InputError
    from scenarios.loading import load
    from scenarios.placed import place
    from scenarios.planning import plan
    from scenarios.runner import run, wiring
    from scenarios.schema.changes import Failure, Mobility, Probe, RateChange
    from scenarios.schema.nodes import Area, Backhaul, Radio, Tier, UserClass, Users
    from scenarios.schema.scenario import Extensions, Placement, Run, Scenario
    from scenarios.schema.traffic import Cycle, Drift, FlashCrowd, Library, Workload
    from scenarios.sweeps import sweep
    from scenarios.theory import predict

__all__ = [
    "Area",
    "Backhaul",
    "Cycle",
    "Drift",
    "Extensions",
    "Failure",
    "FlashCrowd",
    "InputError",
    "Library",
    "Mobility",
    "Placement",
    "Probe",
    "Radio",
    "RateChange",
    "Run",
    "Scenario",
    "Tier",
    "UserClass",
    "Users",
    "Workload",
    "load",
    "place",
    "plan",
    "predict",
    "run",
    "sweep",
    "wiring",
]

_MODULES = {
    "errors": ("InputError",),
    "loading": ("load",),
    "planning": ("plan",),
    "placed": ("place",),
    "runner": ("run", "wiring"),
    "schema.changes": ("Failure", "Mobility", "Probe", "RateChange"),
    "schema.nodes": ("Area", "Backhaul", "Radio", "Tier", "UserClass", "Users"),
    "schema.scenario": ("Extensions", "Placement", "Run", "Scenario"),
    "schema.traffic": ("Cycle", "Drift", "FlashCrowd", "Library", "Workload"),
    "sweeps": ("sweep",),
    "theory": ("predict",),
}


def __getattr__(name: str) -> object:
    for module, names in _MODULES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
