"""Interference models: who else is heard while a request is being sent.

Three of them do not depend on what the links are doing, so they fix a rate for a whole attempt.
The fourth, `active`, has a module of its own.
"""

from collections.abc import Callable
from functools import cached_property
from typing import Protocol

import numpy as np

from des.arrays import NOBODY, Ints
from des.demand.arrivals import Demand
from des.lookup import Router
from des.radio.active import Active
from des.radio.channel import Channel
from des.request import Request

LARGEST_TABLE = 2_000_000
"""Up to this many users times contents, `all_users` looks every pair up once and for all."""


class Interference(Protocol):
    def heard(self, request: Request, now_s: float) -> tuple[Ints, float]:
        """Transmitters that may interfere, each once, and the power of any too far to list.

        The caller leaves out other bands, the request's server and the user itself.
        """


class Nobody:
    def __init__(self, channel: Channel, router: Router) -> None:
        self._senders = np.zeros(0, np.int64)

    def heard(self, request: Request, now_s: float) -> tuple[Ints, float]:
        return self._senders, 0.0


class AllStations:
    """Every working station is always sending. Devices never count as stations."""

    def __init__(self, channel: Channel, router: Router) -> None:
        network = router.network
        stations = [network.members[tier.name] for tier in network.model.tiers if tier.is_station]
        self._senders = np.concatenate(stations)
        self._down = router.down

    def heard(self, request: Request, now_s: float) -> tuple[Ints, float]:
        if self._down:
            return self._senders[~np.isin(self._senders, list(self._down))], 0.0
        return self._senders, 0.0


class AllUsers:
    """Every other user makes a fresh request, and whoever would serve it is sending.

    Demarchou, Psomas and Krikidis, "Caching in large-scale cellular networks with D2D assistance".
    """

    def __init__(self, channel: Channel, router: Router) -> None:
        self._router = router
        self._users = router.network.users
        self._choices = router.network.streams.keyed("fresh requests")
        demand = Demand(router.network)
        self._tastes = [(demand.taste(kind), users) for kind, users in demand.members]
        self._static = not router.network.model.changing_routes
        self._contents = router.network.model.traffic.contents

    def heard(self, request: Request, now_s: float) -> tuple[Ints, float]:
        draws = self._choices.uniform(request.attempt_key, self._users)
        contents = np.empty_like(self._users)
        for taste, users in self._tastes:
            contents[users] = taste.choose(draws[users], np.full(len(users), now_s))
        servers = self._servers(contents, now_s)
        servers[request.user] = NOBODY
        servers.sort()
        return servers[np.diff(servers, prepend=NOBODY) > 0], 0.0

    def _servers(self, contents: Ints, now_s: float) -> Ints:
        """Who would serve each user's request for the content beside it."""
        if not self._static:
            fresh = [Request(NOBODY, now_s, *each, 0.0) for each in enumerate(contents.tolist())]
            for request in fresh:
                self._router.route(request, now_s)
            return np.array([request.server for request in fresh])
        if len(self._users) * self._contents > LARGEST_TABLE:
            return self._router.route_all(self._users, contents)["server"]
        return self._every_server.take(self._users * self._contents + contents - 1)

    @cached_property
    def _every_server(self) -> Ints:
        users, contents = np.divmod(np.arange(len(self._users) * self._contents), self._contents)
        return self._router.route_all(users, contents + 1)["server"]


INTERFERENCES: dict[str, Callable[[Channel, Router], Interference]] = {
    "none": Nobody,
    "all_stations": AllStations,
    "all_users": AllUsers,
    "active": Active,
}
