"""Caches while the simulation runs. Each is made from its holdings when it is first asked."""

from collections import deque
from functools import cached_property
from random import Random

from des.arrays import Floats
from des.holdings import Holdings
from des.model import Tier
from des.network import Network


class Cache(dict[int, float]):
    """One node's contents, each with its size. Without an eviction policy it only fills up."""

    __slots__ = ("bits", "policy", "tier")

    def __init__(self, tier: Tier) -> None:
        self.tier = tier
        self.policy = tier.eviction() if tier.eviction else None
        self.bits = 0.0

    def could_hold(self, size_bits: float) -> bool:
        return self.tier.capacity >= 1 and size_bits <= self.tier.capacity_bits

    def store(self, content: int, size_bits: float, rng: Random) -> bool:
        """Make room for a content and keep it. False if it was here already, or cannot fit."""
        tier, policy = self.tier, self.policy
        if content in self or not self.could_hold(size_bits):
            return False
        while self and (len(self) >= tier.capacity or self.bits + size_bits > tier.capacity_bits):
            if policy is None:
                return False
            self.drop(policy.victim(rng))
        self[content] = size_bits
        self.bits += size_bits
        if policy is not None:
            policy.stored(content)
        return True

    def drop(self, content: int) -> None:
        self.bits -= self.pop(content)
        if self.policy is not None:
            self.policy.removed(content)


class Caches(dict[int, Cache]):
    """Every cache, by node."""

    def __init__(self, network: Network, holdings: Holdings) -> None:
        self._network = network
        self._holdings = holdings
        self._rng = Random(int(network.streams.generator("eviction").integers(2**63)))
        # A tier's copies all live equally long, so they expire in the order they were stored.
        self.expiring: dict[str, deque[tuple[float, int, int]]] = {
            tier.name: deque() for tier in network.model.tiers if tier.expiry_s
        }
        self._expires_s: dict[tuple[int, int], float] = {}
        for name in self.expiring:
            for node in network.members[name].tolist():
                self.__missing__(node)

    def __missing__(self, node: int) -> Cache:
        cache = self[node] = Cache(self._network.tier(node))
        for content in self._holdings.by_node[node][::-1].tolist():  # The least popular is oldest.
            self.store(node, content, self.sizes_bits.item(content), 0.0)
        return cache

    @cached_property
    def sizes_bits(self) -> Floats:
        """The size of each content, by rank."""
        return self._network.model.traffic.sizes_bits(self._network.streams)

    def store(self, node: int, content: int, size_bits: float, now_s: float) -> None:
        cache = self[node]
        if self.expiring:
            self.expire(now_s)
        if cache.store(content, size_bits, self._rng) and cache.tier.expiry_s:
            expires_s = self._expires_s[node, content] = now_s + cache.tier.expiry_s
            self.expiring[cache.tier.name].append((expires_s, node, content))

    def expire(self, now_s: float) -> None:
        """Drop every copy whose time is up."""
        for copies in self.expiring.values():
            while copies and copies[0][0] <= now_s:
                expires_s, node, content = copies.popleft()
                if self._expires_s.get((node, content)) == expires_s:  # Not stored anew since.
                    del self._expires_s[node, content]
                    if content in self[node]:
                        self[node].drop(content)
