"""Whole-unit demand against trying every pair of levels."""

import itertools
from collections import Counter

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from model_cases import levels
from pytest import approx
from scipy import stats

import invlab as il


def combine(operation, *laws):
    result = Counter()
    for outcome in itertools.product(*(law.items() for law in laws)):
        values, masses = zip(*outcome, strict=True)
        result[operation(*values)] += np.prod(masses)
    return result


def total(law, count):
    result = {0: 1.0}
    for _ in range(count):
        result = combine(lambda a, b: a + b, result, law)
    return result


def backlog(step):
    """Lindley's recursion as a Markov chain, cut off far out."""
    size = 150
    moves = np.zeros((size, size))
    for waiting, (change, mass) in itertools.product(range(size), step.items()):
        moves[waiting, min(max(waiting + change, 0), size - 1)] += mass
    masses = np.linalg.matrix_power(moves, 2**14)[0]
    return {value: mass for value, mass in enumerate(masses / masses.sum()) if mass > 1e-15}


def outcomes(values, supply, capacities, lead_time, assembly_time, delay):
    """Every (X, Y, this period's demand) with its probability."""
    demand, capacity = ({v: n / len(pool) for v, n in Counter(pool).items()} for pool in (values, capacities))
    step = combine(lambda d, c: d - c, demand, capacity)
    late = combine(lambda change: max(change, 0), step)
    if not lead_time and not assembly_time and supply != "reliable":
        if supply == "guaranteed":
            return combine(
                lambda z, d, c: (z + max(d - c, 0), 0, d), total(late, delay - 1), demand, capacity
            )
        return combine(lambda w, d, c: (max(w + d - c, 0), 0, d), backlog(step), demand, capacity)
    shortfall = (
        {0: 1} if supply == "reliable" else total(late, delay) if supply == "guaranteed" else backlog(step)
    )
    x = combine(lambda a, b: a + b, shortfall, total(demand, max(lead_time - (not assembly_time), 0)))
    if assembly_time:
        return combine(lambda a, b, d: (a, b + d, d), x, total(demand, assembly_time - 1), demand)
    return combine(lambda a, d: (a + d * (lead_time > 0), 0, d), x, demand)


def enumerated(law, top, rates):
    """Each result field as a table over (Sc, Sp)."""
    (x, y, demand), mass = np.array(list(law)).T, np.array(list(law.values()))
    component, product = np.ogrid[:top, :top]
    rows = []
    for level in range(top):
        stock = np.arange(top)[:, None] - np.maximum(x - level, 0) - y
        owed = np.maximum(-stock, 0)
        rows.append(
            [(stock >= 0) @ mass, np.minimum(owed, demand) @ mass, owed @ mass, (stock + owed) @ mass]
        )
    service, unmet, backorders, on_hand = np.transpose(rows, (1, 0, 2))
    return {
        "service": service,
        "fill_rate": 1 - unmet / (demand @ mass),
        "backorders": backorders,
        "investment": rates[0] * component + rates[1] * product,
        "holding_cost": rates[0] * (np.maximum(component - x, 0) @ mass)[:, None] + rates[1] * on_hand,
    }


@settings(max_examples=250)
@given(
    values=st.lists(st.sampled_from([0, 0, 0, 1, 2, 3, 4, 6]), min_size=1, max_size=5).filter(any),
    supply=st.sampled_from(["reliable", "guaranteed", "capacitated"]),
    capacities=st.lists(st.integers(0, 6), min_size=1, max_size=2),
    times=st.tuples(st.integers(0, 3), st.integers(0, 2), st.integers(1, 3)),
    rates=st.sampled_from([(1, 2), (1, 2), (1, 1), (2, 1), (2, 3), (1, 20)]),
    target=st.sampled_from(["min_service", "min_fill_rate", "max_backorders", "backorder_cost"]),
    share=st.sampled_from([0.5, 0.75, 0.8, 0.96]),
    objective=st.sampled_from(["investment", "holding"]),
)
def test_optimum_is_the_best_of_all_pairs(values, supply, capacities, times, rates, target, share, objective):
    assume(supply != "capacitated" or np.mean(capacities) > 1.5 * np.mean(values) + 0.5)
    lead_time, assembly_time, delay = times
    supplier = {
        "reliable": il.Reliable(lead_time),
        "guaranteed": il.Guaranteed(lead_time, il.Empirical(capacities), delay),
        "capacitated": il.Capacitated(lead_time, il.Empirical(capacities)),
    }[supply]
    tables = enumerated(outcomes(values, supply, capacities, *times), 60, rates)
    cost = tables["investment" if objective == "investment" else "holding_cost"]
    if target == "backorder_cost":
        goal = {target: rates[1] * share / (1 - share)}
        cost = tables["holding_cost"] + goal[target] * tables["backorders"]
    elif target == "max_backorders":
        goal = {target: 1 - share, "objective": objective}
        cost = np.where(tables["backorders"] <= 1 - share + 1e-11, cost, np.inf)
    else:
        goal = {target: share, "objective": objective}
        cost = np.where(tables[target.removeprefix("min_")] >= share - 1e-11, cost, np.inf)
    expected = tuple(np.argwhere(cost <= cost.min() + 1e-9)[0])

    best = il.optimize(il.System(il.Empirical(values), supplier, assembly_time, *rates), **goal)
    assert levels(best) == expected
    for name, table in tables.items():
        assert getattr(best, name) == approx(table[expected], abs=1e-8)


@pytest.mark.parametrize("unit", [0.1, 2.5, 10_000, 10**9])
def test_the_unit_only_scales_the_answer(unit):
    def solved(scale):
        demand = il.Empirical(scale * np.array([0, 0, 0, 1, 3]))
        return il.optimize(il.System(demand, il.Capacitated(5, 2 * scale), 4, 1, 2), min_service=0.95)

    assert levels(solved(unit)) == approx(np.multiply(levels(solved(1)), unit), rel=1e-14)
    assert solved(unit).service == approx(solved(1).service, abs=1e-12)


def test_fill_rate_levels_may_lie_between_multiples_of_the_unit():
    system = il.System(il.Empirical([0, 10_000]), il.Reliable(0), 1, 1, 2)
    assert levels(il.optimize(system, min_fill_rate=0.9321)) == (0, 9321)


def test_poisson_demand_of_a_million():
    best = il.optimize(il.System(stats.poisson(1e6), il.Reliable(5), 4, 1, 2), min_service=0.95)
    y = np.arange(3_980_000, 4_020_000)
    masses = stats.poisson.pmf(y, 4e6)

    def best_service(investment, products):
        """The most that this investment buys, over those product levels."""
        x = np.arange(4_950_000, 5_050_000)
        below = stats.poisson.cdf(x, 5e6)
        return max(masses[y <= sp] @ below[investment - sp - y[y <= sp] - x[0]] for sp in products)

    investment, product = int(best.investment), int(best.product_level)
    assert all(level % 1 == 0 for level in levels(best))
    assert best_service(investment, [product]) >= 0.95
    assert best_service(investment - 1, range(product - 150, product + 150)) < 0.95


def test_values_on_no_grid_still_meet_the_target():
    values = np.random.default_rng(0).gamma(2, 5, 12)
    best = il.optimize(il.System(il.Empirical(values), il.Reliable(1), 1, 1, 2), min_service=0.9)
    x, y = (grid.ravel() for grid in np.meshgrid(values, values))
    needed = 130  # of 144 pairs
    cheapest = min(sp + np.sort((x + y)[y <= sp])[needed - 1] for sp in values if (y <= sp).sum() >= needed)
    assert (np.maximum(x - best.component_level, 0) + y <= best.product_level).sum() >= needed
    assert best.investment == approx(cheapest, rel=1e-4)


def test_whole_values_too_many_for_a_grid_give_whole_levels():
    values = np.random.default_rng(0).integers(0, 10**9, 40)
    best = il.optimize(il.System(il.Empirical(values), il.Reliable(0), 1, 1, 2), min_service=0.9)
    assert best.product_level % 1 == 0
    assert 0 <= best.product_level / np.sort(values)[35] - 1 < 1e-4
