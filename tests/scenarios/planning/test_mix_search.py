"""The search for a mix on known surfaces, which stand in for the simulator, against brute force."""

import itertools
import math
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from analysis.targets import Target
from scenarios.planning import trials
from scenarios.planning.axis import Axis
from scenarios.planning.mix import answer
from scenarios.planning.mix.judge import MixMargins
from scenarios.planning.mix.search import MixSearch
from scenarios.planning.mix.space import Space
from scenarios.planning.mix.study import MixPlanner
from tests.building import SIGMAS

TOLERANCE = 0.02
AT_LEAST_1 = Target("own", ">=", 1)


def space_of(ranges, prices):
    return Space(tuple(Axis(key, *ends) for key, ends in zip("xyz", ranges, strict=False)), prices)


def searched(space, *surfaces, guide=None):
    """Each surface must be at least 1."""
    judge = MixMargins(
        space, [AT_LEAST_1] * len(surfaces), lambda at: [s(*at) - 1 for s in surfaces]
    )
    search = MixSearch(judge, TOLERANCE, guide)
    search.run()
    return search


@settings(max_examples=10)
@given(st.lists(st.tuples(st.floats(0.3, 2), st.floats(0.3, 3)), min_size=1, max_size=3))
def test_a_product_of_powers_costs_what_lagrange_says(parts):
    """At the least cost, each key takes a share of the money in proportion to its power."""
    powers, prices = np.array(parts).T
    least = powers.sum() * np.prod((prices / powers) ** (powers / powers.sum()))
    space = space_of([(0.01, 100.0)] * len(parts), tuple(prices.tolist()))
    found = searched(space, lambda *values: np.prod(np.power(values, powers))).judge
    assert least * (1 - 1e-9) <= found.least_cost <= least * (1 + TOLERANCE)


@settings(max_examples=15)
@given(st.integers(1, 40), st.integers(1, 40), st.integers(20, 900))
def test_whole_numbers_come_within_one_unit_of_brute_force(price_x, price_y, need):
    def surface(x, y):
        return (x + 1) * (y + 2) / need

    space = space_of([(0, 40), (0, 60)], (price_x, price_y))
    every = itertools.product(range(41), range(61))
    least = min(space.cost(mix) for mix in every if surface(*mix) >= 1)
    found = searched(space, surface).judge
    assert all(type(value) is int for mix in found.tried for value in mix)
    assert least <= found.least_cost <= least * (1 + TOLERANCE) + min(price_x, price_y)


@pytest.mark.parametrize(
    ("prices", "surfaces", "least"),
    [
        ((1, 2), [lambda x, y: (x + y) / 8], 9),  # Only the cheaper key is worth buying.
        ((2, 1), [lambda x, y: (x + y) / 17], 24),  # It runs out.
        ((1, 1), [lambda x, y: x / 3.3, lambda x, y: y / 6.1], 9.4),  # A target for each key.
        ((1, 1), [lambda x, y: x / (1.5 * y)], 2.5),  # Less of y is better, and cheaper too.
        ((1, 9), [lambda x, y: x / (1.5 * y)], 10.5),
        ((1, -3), [lambda x, y: x / y**2], -2.25),  # Less of y is better, and dearer.
        ((1, 0), [lambda x, y: x * y / 40], 4),  # y is free.
        ((1, 2), [lambda x, y: x / 2, lambda x, y: y / 7.2, lambda x, y: 7.6 / y], 16.4),
        ((1, 2), [lambda x, y: min(x / 2, 2 - abs(y - 3.5))], 7),  # A hump in y.
        ((1, 2), [lambda x, y: x * y / 8 if y >= 3 else -math.inf], 6 + 8 / 3),  # Undefined.
    ],
)
def test_awkward_surfaces(prices, surfaces, least):
    found = searched(space_of([(1.0, 10.0)] * 2, prices), *surfaces).judge
    assert 0 <= found.least_cost - least + 1e-9 <= TOLERANCE * found.space.size(found.best)


def test_a_guide_saves_runs_and_a_wrong_one_does_not_change_the_answer():
    def truth(x, y):
        return x * y

    space = space_of([(0.01, 100.0)] * 2, (1, 4))
    alone = searched(space, truth).judge
    helped = searched(space, truth, guide=searched(space, lambda x, y: 1.1 * x * y)).judge
    misled = searched(space, truth, guide=searched(space, lambda x, y: x**3 * y / 500)).judge
    assert len(helped.tried) < 0.75 * len(alone.tried)
    assert all(4 <= each.least_cost <= 4 * (1 + TOLERANCE) for each in (alone, helped, misled))


@pytest.fixture
def plan(monkeypatch):
    """Plans x and y at equal prices, where `surface(x, y, replication)` must be at least 1."""
    monkeypatch.setattr(trials, "peak_load", lambda *_: 0)
    monkeypatch.setattr(answer, "about_runs", lambda _: [])

    def run(surface, most=20, targets=(AT_LEAST_1,)):
        def replication(values, number):
            metrics, tally = {"own": surface(*values, number)}, SimpleNamespace(count=lambda *_: 1)
            runner.finished += 1
            return SimpleNamespace(metrics=lambda: metrics, tally=tally, loads={})

        runner = SimpleNamespace(fewest=5, most=most, finished=0, prepare=dict.values)
        runner.run = lambda values, numbers: [replication(values, each) for each in numbers]
        study = MixPlanner(runner, space_of([(0.2, 5.0)] * 2, (1, 1)), targets, TOLERANCE, None)
        study.run()
        return answer.conclude(study, priced=True)

    return run


def noise(*seed):
    return np.random.default_rng(seed).standard_normal()


def test_luck_in_the_search_does_not_flatter_the_answer(plan):
    """The noise is new at each mix, so the cheapest that seems to meet the target is lucky."""
    seeds = 12

    def values(seed):
        def surface(x, y, replication):
            return x * y * (1 + 0.05 * noise(seed, replication, int(x * 1e6), int(y * 1e6)))

        return plan(surface, most=10).values

    missed = np.mean([found["x"] * found["y"] < 1 for found in map(values, range(seeds))])
    assert missed <= 0.025 + SIGMAS * math.sqrt(0.025 * 0.975 / seeds)


def test_a_confirmation_that_misses_leads_to_a_dearer_mix(plan):
    found = plan(lambda x, y, replication: x * y * (1 if replication < 20 else 1.21))
    first, *_, last = found.confirmations
    assert not first.met and first.cost == pytest.approx(2 / 1.1, rel=TOLERANCE)
    assert last.met and 2 <= last.cost == found.cost < 2.1
    assert found.metrics["own"].mean == pytest.approx(found.values["x"] * found.values["y"])
    assert "could not confirm" in found.doubts[0]


def test_a_mix_that_cannot_be_confirmed_is_no_answer(plan):
    found = plan(lambda x, y, replication: x * y if replication >= 20 else 0.9)
    assert (found.status, found.values, found.cost) == ("undecided", None, None)


def test_noise_around_the_limit_is_no_answer(plan):
    assert plan(lambda x, y, replication: 0.99 + (-1) ** replication).status == "undecided"


@pytest.mark.parametrize(
    ("targets", "status", "words"),
    [
        ([("own", ">=", 0.01)], "already_met", "x = 0.2, y = 0.2, at a cost of 0.4."),
        ([("own", ">=", 30)], "out_of_reach", "The nearest is x = 5, y = 5, where own is 25."),
        ([("own", ">=", 3), ("own", "<=", 2)], "out_of_reach", "though each can be met"),
    ],
)
def test_targets_with_no_boundary_are_explained(plan, targets, status, words):
    found = plan(lambda x, y, replication: x * y, targets=[Target(*each) for each in targets])
    assert found.status == status and words in found.message
    assert (found.values is None) == (status == "out_of_reach")


def test_a_metric_that_is_never_defined_is_named(plan):
    found = plan(lambda *_: math.nan)
    assert found.status == "undefined" and found.message.startswith("own is undefined")


def test_a_metric_that_rises_and_falls_is_doubted(plan):
    found = plan(lambda x, y, replication: x * (2 - abs(y - 2)))
    assert any("rises and falls with y" in doubt for doubt in found.doubts)
    assert 2 <= found.cost <= 2 * (1 + TOLERANCE)
