"""Which engine can run a model, and whether its kernels are worth compiling."""

from des.delivery.fixed_routes import FIXED_ROUTES
from des.kernels import is_worth_compiling
from des.model import Clustered, Feature, Mobility, Model
from des.model.features import DEMAND, LAYOUT, RADIO, STEERING, STORAGE, TRANSPORT
from des.network.nodes import Network
from tiersim_jit import store

ENGINES = ("simpy", "compiled")

STAGED = LAYOUT | DEMAND | STORAGE | TRANSPORT
"""The features for which the compiled engine needs no event loop."""

COMPILED = (STAGED | RADIO | STEERING) | {
    Feature.LIVE_CACHES,
    Feature.ADMIT_PROBABILITY,
    Feature.COOPERATION,
    Feature.CENTRAL_CACHES,
    Feature.ORIGIN_LATENCY,
    Feature.CLOSED_LOOP,
    Feature.VIDEO,
    Feature.PREFETCHING,
    Feature.DEADLINES,
    Feature.MOBILITY,
    Feature.PROBE,
}
"""The features that the compiled engine has. SimPy has them all."""

WORTH_COMPILING = 150_000
"""Requests in a run, from which the compiled engine repays the wait for numba."""
WORTH_LOADING = 50_000
"""The same, once its machine code for this kind of scenario is on disk."""
COMPILES_PER_RUN = 8
"""All the kernels of a run take about so many times as long to compile as a single one."""


def needs_simpy(model: Model) -> list[str]:
    """The features in use that the compiled engine does not have."""
    return model.beyond(COMPILED)


def request_us(model: Model, engine: str) -> float:
    """Roughly what a request costs, once any compiling is done."""
    if engine == "compiled":
        return 4.0 if model.beyond(STAGED) else 1.0
    return 30.0 if model.beyond(FIXED_ROUTES - RADIO) else 10.0


def faster_engine(model: Model, requests: float) -> str:
    """For a run of so many requests. `all_users` interference calls Python at every one."""
    if needs_simpy(model) or model.uses(Feature.ALL_USERS_INTERFERENCE):
        return "simpy"
    is_long = requests >= WORTH_COMPILING
    is_worth_it = is_long or (requests >= WORTH_LOADING and store.has_mark("des", _kind(model)))
    return "compiled" if is_worth_it else "simpy"


def note_compiled(model: Model) -> None:
    """Call this when the compiled engine has finished a run, and so has left its code on disk."""
    store.mark("des", _kind(model))


def _kind(model: Model) -> str:
    return store.digest(model.beyond(frozenset()))


def compiles_kernels(network: Network, engine: str, replications: int) -> bool:
    """SimPy calls machine code too, if so many replications repay the wait for it."""
    saved_s = _interpreted_s(network) * replications
    return engine == "compiled" or is_worth_compiling(saved_s / COMPILES_PER_RUN)


def is_staged(model: Model, engine: str) -> bool:
    return engine == "compiled" and not model.beyond(STAGED)


def needs_tables(network: Network, engine: str) -> bool:
    """Whether to tabulate all users' neighbours. With few requests, a search for each is less."""
    model, users = network.model, len(network.users)
    requests = model.traffic.expected_requests(users, model.end_s)
    return not is_staged(model, engine) or requests > users


def _interpreted_s(network: Network) -> float:
    """Roughly the time that a replication's kernels take as Python."""
    model, users = network.model, len(network.users)
    asked = sum(_asked(network, index) for index in range(len(model.tiers)))
    step_us = (3 + asked) * bool(model.beyond(FIXED_ROUTES)) + 20 * model.uses(Feature.LIVE_CACHES)
    if model.uses(Feature.SINR):
        heard = {"all_stations": len(network.stations), "all_users": users * (1 + step_us / 4)}
        step_us += 4 * heard.get(model.radio.interference, 20) + 200 * (
            model.radio.fading == "average"
        )
    trips, present = 0.0, model.tracks.mean_users(model.end_s) if model.tracks else users
    if model.mobility:
        step_us += 100 + 5 * asked
        step_us += 6 * min(len(network.stations), 500) * model.uses(Feature.STRONGEST)
    if isinstance(model.mobility, Mobility):
        trips = users * (1 + model.end_s / model.mobility.mean_trip_s)
    return (model.traffic.expected_requests(present, model.end_s) * step_us + 15 * trips) / 1e6


def _asked(network: Network, index: int) -> float:
    """About how many of a tier's nodes a request asks, at most."""
    tier = network.model.tiers[index]
    if tier.lookup.nearest_only:
        return 1.0
    if isinstance(tier.layout, Clustered):
        return tier.layout.per_user
    covered = 3.14e-6 * tier.range_m**2 / network.area.km2 if network.area.km2 else 1.0
    return len(network.members[tier.name]) * min(covered, 1.0)
