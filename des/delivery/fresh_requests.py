"""The transmitters of `all_users` interference: those that would serve fresh requests."""

import numpy as np

from des.arrays import NOBODY, Ints
from des.delivery.fixed_routes import FIXED_ROUTES, FixedRoutes
from des.delivery.lookup import Lookup
from des.demand.arrivals import Demand
from des.network.nodes import Network
from des.streams import uniforms

MOST_KEPT = 2**22
UNKNOWN = NOBODY - 1


class FreshRequests:
    def __init__(
        self, network: Network, demand: Demand, router: Lookup | FixedRoutes, salt: int
    ) -> None:
        self._users, self._router, self._salt = network.users, router, salt
        self._rankings = [(demand.ranking(kind), members) for kind, members in demand.members]
        shape = len(self._users), network.model.traffic.contents + 1
        is_kept = not network.model.beyond(FIXED_ROUTES) and shape[0] * shape[1] <= MOST_KEPT
        self._known = np.full(shape, UNKNOWN, np.int32) if is_kept else None
        """By user and content, the server. It is kept where routes never change."""

    def servers(self, user: int, attempt: int, now_s: float) -> Ints:
        """Each once, for a request of every user but this one."""
        draws = uniforms(self._salt, attempt, self._users)
        contents = np.empty_like(self._users)
        for ranking, members in self._rankings:
            contents[members] = ranking.choose(draws[members], np.full(len(members), now_s))
        servers = self._servers(contents, now_s)
        servers[user] = NOBODY
        servers.sort()
        return np.asarray(servers[np.diff(servers, prepend=NOBODY) > 0])

    def _servers(self, contents: Ints, now_s: float) -> Ints:
        if self._known is None:
            return self._router.route_all(self._users, contents, now_s)["server"]
        servers: Ints = self._known[self._users, contents]
        if len(new := np.flatnonzero(servers == UNKNOWN)):
            found = self._router.route_all(new, contents[new], now_s)["server"]
            servers[new] = self._known[new, contents[new]] = found
        return servers
