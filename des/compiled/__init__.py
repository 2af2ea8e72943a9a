"""The compiled engine: the same model as on SimPy, with the queues solved by a numba kernel."""
