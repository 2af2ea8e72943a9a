"""Systems to place contents in, and twins of the formula and the optimizer that share no code."""

import numpy as np
from hypothesis import strategies as st
from scipy.optimize import minimize

from placement import Tier, zipf

RAO = [Tier(2.25, 2, on_users=0.5), Tier(2.0, 8)]
ZHANG = [Tier(2.25, 2, on_users=0.5), Tier(1.0, 5), Tier(1.0, 10)]


def miss_and_gradient(popularity, tiers, p):
    own = np.array([[tier.on_users] for tier in tiers])
    nearest = np.array([[1 - np.exp(-tier.reach) if tier.nearest else 0] for tier in tiers])
    reach = np.array([[0 if tier.nearest else tier.reach] for tier in tiers])
    p = np.minimum(p, 1 - 1e-14)
    miss = popularity * np.prod((1 - own * p) * (1 - nearest * p) * np.exp(-reach * p), axis=0)
    return miss.sum(), -miss * (own / (1 - own * p) + nearest / (1 - nearest * p) + reach)


def best_of_slsqp(popularity, tiers, starts):
    """The highest hit probability that SLSQP reaches from random starts."""
    shape = len(tiers), len(popularity)
    capacities = np.array([tier.capacity for tier in tiers], dtype=float)
    sums = np.kron(np.eye(shape[0]), np.ones(shape[1]))
    room = {"type": "ineq", "fun": lambda x: capacities - sums @ x, "jac": lambda _: -sums}

    def objective(x):
        miss, gradient = miss_and_gradient(popularity, tiers, x.reshape(shape))
        return miss, gradient.ravel()

    rng = np.random.default_rng(1)
    best = 0.0
    for _ in range(starts):
        start = rng.dirichlet(np.full(shape[1], 0.5), shape[0]) * capacities[:, None]
        found = minimize(
            objective,
            start.clip(0, 1).ravel(),
            jac=True,
            method="SLSQP",
            bounds=[(0, 1)] * start.size,
            constraints=room,
            options={"ftol": 1e-11, "maxiter": 300},
        )
        p = found.x.reshape(shape).clip(0, 1)
        p *= np.minimum(1, capacities / p.sum(axis=1))[:, None]
        best = max(best, 1 - objective(p)[0])
    return best


def random_system(seed):
    """A small system; the seed cycles through the kinds of popularity that make it hard."""
    rng = np.random.default_rng(seed)
    contents, count = rng.integers(3, 11), rng.choice([1, 2, 2, 3, 3, 4])
    weights = [
        np.ones(contents),
        1 + 0.02 * rng.random(contents),
        zipf(contents, rng.uniform(0, 1.5)),
        np.append(rng.integers(0, 3, contents - 1), 1),
        rng.dirichlet(np.ones(contents)),
    ][seed % 5]
    carried = rng.integers(count)
    tiers = [
        Tier(
            reach=np.exp(rng.uniform(-2.5, 2.3)),
            capacity=rng.integers(1, contents // 2 + 1),
            on_users=min(1, rng.uniform(0.05, 1.4)) * (index == carried),
            nearest=seed % 3 == 0 and rng.random() < 0.5,
        )
        for index in range(count)
    ]
    return weights / weights.sum(), tiers


@st.composite
def systems(draw):
    """Any valid system, extremes included."""
    weights = draw(
        st.lists(st.sampled_from([0, 1, 2]) | st.floats(0, 1), min_size=1, max_size=12).filter(any)
    )
    contents, count = len(weights), draw(st.integers(1, 4))
    carried = draw(st.integers(0, count))
    tiers = []
    for index in range(count):
        capacity = draw(st.integers(0, contents + 1) | st.floats(0, contents))
        held = st.lists(
            st.floats(0, min(1, capacity / contents)), min_size=contents, max_size=contents
        )
        tiers.append(
            Tier(
                reach=draw(st.floats(0, 8) | st.sampled_from([0.5, 2, 5000])),
                capacity=capacity,
                on_users=draw(st.floats(0, 1)) if index == carried else 0,
                nearest=draw(st.booleans()),
                fixed=draw(held) if draw(st.integers(0, 5)) == 5 else None,
            )
        )
    return weights, tiers
