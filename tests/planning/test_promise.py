"""The promise, on synthetic histories. benchmarks/promise.py measures it on more of them."""

import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import invlab as il
from invlab.planning.review import by_volume
from invlab.planning.synthetic import synthetic_history

benchmark = runpy.run_path(str(Path(__file__).parents[2] / "benchmarks" / "promise.py"))


@pytest.mark.parametrize("family", ["slow", "mixed trends", "shared season", "random walk"])
def test_the_promise_is_kept_for_less_than_the_tuned_textbook_rule(family, case):
    history = benchmark["eligible"](synthetic_history(family, 300, periods=60))
    groups = by_volume(il.backtest(history, **case), history)
    service, top = groups["delivered_service"].iloc[:2]
    assert 0.93 <= service <= 0.98
    assert top >= 0.92
    assert groups["investment"].iloc[0] < benchmark["tuned_textbook"](history.to_numpy(), service)


def test_fitted_moments_break_the_promise_on_drifting_demand(case):
    history = synthetic_history("random walk", 100, periods=60)
    assert il.backtest(history, method="paper", **case)["delivered_service"].mean() < 0.9


@pytest.mark.parametrize(("cv", "items"), [(0.2, 1), (0.5, 1), (0.5, 12), (1.0, 4)])
def test_a_long_independent_history_gets_the_true_optimum(cv, items, case):
    history = pd.DataFrame(np.random.default_rng(0).gamma(cv**-2, 10 * cv**2, (5000, items)))
    best = il.optimize(il.System(il.Gamma(10, cv), il.Reliable(3), 2, 1, 2), min_service=0.95)
    assert il.plan(history, **case)["investment"].mean() == pytest.approx(best.investment, rel=0.03)


def test_autocorrelation_widens_the_spread_as_theory_says(case):
    rng, rho, demand = np.random.default_rng(0), 0.2, np.zeros((2000, 5))
    for period in range(1, len(demand)):
        demand[period] = rho * demand[period - 1] + rng.normal(0, 10 * np.sqrt(1 - rho**2), 5)
    inflation = 1 + 2 * sum((1 - lag / 5) * rho**lag for lag in range(1, 5))
    plan = il.plan(pd.DataFrame(demand + 100), **case)
    assert plan["demand_cv"].mean() == pytest.approx(0.1 * np.sqrt(inflation), rel=0.08)


def test_a_season_is_found_from_the_numbers_and_stocked_for(case):
    pattern = np.where(np.arange(104) % 52 // 4 == 7, 300, 100)
    history = pd.DataFrame(np.random.default_rng(0).poisson(pattern[:, None], (104, 12)))
    before_peak, quiet = (il.plan(history[:origin], **case) for origin in (78, 92))
    assert before_peak.attrs["season"] == 52
    assert (before_peak["component_level"] + before_peak["product_level"] > 4 * 300 + 100).all()
    assert quiet["demand_mean"].between(90, 115).all()


@pytest.mark.parametrize("family", ["steady", "growing", "random walk", "common shocks"])
def test_no_season_is_found_where_there_is_none(family, case):
    assert il.plan(synthetic_history(family, 40), **case).attrs["season"] is None
