"""What a content is worth to a node: estimated for all contents at once, or exactly for one.

A node serves a listener's request only if no earlier option holds the content. Without the node,
the request would go to the next holder, or miss. The gain is the difference in price.
"""

from placement.per_node.machine_code import compiled
from placement.per_node.queues import Triple, carry, price
from placement.per_node.slots import holds
from placement.per_node.state import State

SPARE_CANDIDATES = 8


@compiled
def appraise(state: State, node: int) -> int:
    """Set the gain, at today's prices, of what a node holds and of candidates. Counts the latter.

    Every content is first valued as if it would otherwise miss. Only those that the listeners'
    other options hold need a correction, so the work does not grow with the library.
    """
    state.clock[0] += 1
    visit, cache, savings = state.clock[0], state.nodes[node], state.savings
    for slot in range(cache.start, cache.start + cache.count):
        content = state.contents[state.held[slot]]
        content.listed, content.gain = visit, 0.0
    count = 0
    for user_class in range(len(savings)):
        savings[user_class, 0] = savings[user_class, 1] = savings[user_class, 2] = 0.0
    for place in range(state.listener_starts[node], state.listener_starts[node + 1]):
        listener = state.listeners[place]
        user = state.users[listener.user]
        own = price(state, state.options[listener.option])
        miss = price(state, state.options[user.miss])
        for power in range(3):
            savings[user.user_class, power] += user.rate_hz * (miss[power] - own[power])
        state.clock[0] += 1
        now, shares = state.clock[0], state.popularity[user.user_class]
        for index in range(user.first, user.miss):
            if index == listener.option:
                continue
            option = state.options[index]
            other = own if index < listener.option else price(state, option)
            correction = _scaled_difference(user.rate_hz, other, miss)
            holder = state.nodes[option.node]
            for slot in range(holder.start, holder.start + holder.count):
                held = state.held[slot]
                content = state.contents[held]
                count = _list(state, held, visit, count)
                share = shares[held] * (content.seen != now)  # Only its first holder counts.
                content.gain += share * _at_size(correction, content.size_bits)
                content.seen = now

    for ranking in range(len(state.rankings)):
        enough = count + cache.slots + SPARE_CANDIDATES
        for held in state.rankings[ranking]:
            if count == enough:
                break
            count = _list(state, held, visit, count)
    first = cache.start - count
    for user_class in range(len(savings)):
        saving = savings[user_class, 0], savings[user_class, 1], savings[user_class, 2]
        for place in range(count + cache.count):
            held = state.candidates[place] if place < count else state.held[first + place]
            content = state.contents[held]
            content.gain += state.popularity[user_class, held] * _at_size(saving, content.size_bits)
    return count


@compiled
def _list(state: State, held: int, visit: int, count: int) -> int:
    """Add a candidate, with no gain yet, unless this visit has already met it."""
    content = state.contents[held]
    if content.listed == visit:
        return count
    content.listed, content.gain = visit, 0.0
    state.candidates[count] = held
    return count + 1


@compiled
def _scaled_difference(scale: float, a: Triple, b: Triple) -> Triple:
    return scale * (a[0] - b[0]), scale * (a[1] - b[1]), scale * (a[2] - b[2])


@compiled
def _at_size(unit_price: Triple, size_bits: float) -> float:
    return unit_price[0] + size_bits * (unit_price[1] + size_bits * unit_price[2])


@compiled
def reroute(state: State, node: int, content: int, sign: float) -> float:
    """Move a content's requests to a node (sign 1) or away (-1). Gives the exact change in cost."""
    size_bits, change = state.contents[content].size_bits, 0.0
    for place in range(state.listener_starts[node], state.listener_starts[node + 1]):
        listener = state.listeners[place]
        user = state.users[listener.user]
        other = user.first
        while other < user.miss and (
            other == listener.option
            or not holds(state, state.nodes[state.options[other].node], content)
        ):
            other += 1
        if other > listener.option:
            rate_hz = sign * user.rate_hz * state.popularity[user.user_class, content]
            stream = rate_hz, rate_hz * size_bits, rate_hz * size_bits * size_bits
            change += carry(state, state.options[other], (-stream[0], -stream[1], -stream[2]))
            change += carry(state, state.options[listener.option], stream)
    return change
