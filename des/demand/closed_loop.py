"""Users who wait: think, download, and think again. Each is a SimPy process."""

from __future__ import annotations

import math
from itertools import count
from typing import TYPE_CHECKING

import numpy as np

from des.demand.tastes import Taste
from des.model import Steps
from des.streams import Keyed

if TYPE_CHECKING:
    from des.simulation import Simulation

ROUNDS_AT_A_TIME = 16


def browse(sim: Simulation, user: int, think_s: float, taste: Taste, draws: Keyed) -> Steps:
    """A user's think times and choices are keyed by round, so they do not depend on delays."""
    for block in count():
        rounds = np.arange(2 * ROUNDS_AT_A_TIME).reshape(-1, 2)
        for pause, choice in draws.uniform(user, block, rounds).tolist():
            yield sim.env.timeout(-think_s * math.log(pause))
            content = taste.choose(np.array([choice]), np.array([sim.env.now]))
            yield sim.request(user, content.item())
