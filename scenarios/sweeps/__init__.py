"""Sweeps: a scenario run at every point of a grid, on local processes or on a Dask cluster."""

from scenarios.sweeps.driver import sweep

__all__ = ["sweep"]
