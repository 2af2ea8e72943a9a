"""Eviction policies: which content a full cache gives up.

Each cache has its own policy object, and tells it of every change. A policy only keeps order;
sizes, capacity and expiry are the cache's business. All of these take O(1) an operation.
"""

from collections import OrderedDict
from collections.abc import Callable
from random import Random
from typing import Protocol


class Eviction(Protocol):
    """What a policy of your own provides. Its class is called with no arguments."""

    def stored(self, content: int) -> None:
        """The content has entered the cache."""

    def used(self, content: int) -> None:
        """The content was a hit."""

    def removed(self, content: int) -> None:
        """The content has left: it was the victim, or it expired, or a script dropped it."""

    def victim(self, rng: Random) -> int:
        """The stored content that should go next. `rng` is the run's seeded stream for this."""


class Fifo:
    """The content stored longest ago goes."""

    def __init__(self) -> None:
        self._order: OrderedDict[int, None] = OrderedDict()

    def stored(self, content: int) -> None:
        self._order[content] = None

    def used(self, content: int) -> None:
        """A hit changes nothing."""

    def removed(self, content: int) -> None:
        del self._order[content]

    def victim(self, rng: Random) -> int:
        return next(iter(self._order))


class Lru(Fifo):
    """The content used longest ago goes."""

    def used(self, content: int) -> None:
        self._order.move_to_end(content)


class Lfu:
    """The content used least since it was stored goes; among equals, the one used longest ago."""

    def __init__(self) -> None:
        self._uses: dict[int, int] = {}
        self._by_uses: dict[int, OrderedDict[int, None]] = {}
        self._fewest = 0

    def stored(self, content: int) -> None:
        self._file(content, 0)
        self._fewest = 0

    def used(self, content: int) -> None:
        uses = self._uses[content]
        self.removed(content)
        self._file(content, uses + 1)
        if uses == self._fewest and uses not in self._by_uses:
            self._fewest += 1

    def removed(self, content: int) -> None:
        uses = self._uses.pop(content)
        del self._by_uses[uses][content]
        if not self._by_uses[uses]:
            del self._by_uses[uses]

    def victim(self, rng: Random) -> int:
        if self._fewest not in self._by_uses:
            self._fewest = min(self._by_uses)
        return next(iter(self._by_uses[self._fewest]))

    def _file(self, content: int, uses: int) -> None:
        self._uses[content] = uses
        self._by_uses.setdefault(uses, OrderedDict())[content] = None


class Sieve:
    """A hand moves from old to new, and spares once each content used since it last passed.

    Zhang, Yang, Yue, Vigfusson and Rashmi, "SIEVE is simpler than LRU". The queue is kept as two
    parts, split at the hand.
    """

    def __init__(self) -> None:
        self._passed: OrderedDict[int, bool] = OrderedDict()
        self._ahead: OrderedDict[int, bool] = OrderedDict()

    def stored(self, content: int) -> None:
        self._ahead[content] = False

    def used(self, content: int) -> None:
        self._part(content)[content] = True

    def removed(self, content: int) -> None:
        del self._part(content)[content]
        self._wrap_hand()

    def victim(self, rng: Random) -> int:
        while True:
            content = next(iter(self._ahead))
            if not self._ahead[content]:
                return content
            del self._ahead[content]
            self._passed[content] = False
            self._wrap_hand()

    def _part(self, content: int) -> OrderedDict[int, bool]:
        return self._ahead if content in self._ahead else self._passed

    def _wrap_hand(self) -> None:
        if not self._ahead:
            self._ahead, self._passed = self._passed, self._ahead


class Lottery:
    """Any content goes, each as likely as the next."""

    def __init__(self) -> None:
        self._contents: list[int] = []
        self._place: dict[int, int] = {}

    def stored(self, content: int) -> None:
        self._place[content] = len(self._contents)
        self._contents.append(content)

    def used(self, content: int) -> None:
        """A hit changes nothing."""

    def removed(self, content: int) -> None:
        place, last = self._place.pop(content), self._contents.pop()
        if last != content:
            self._contents[place], self._place[last] = last, place

    def victim(self, rng: Random) -> int:
        return self._contents[int(rng.random() * len(self._contents))]


EVICTIONS: dict[str, Callable[[], Eviction]] = {
    "lru": Lru,
    "fifo": Fifo,
    "lfu": Lfu,
    "sieve": Sieve,
    "random": Lottery,
}
