"""Promised against delivered service, as the Markdown tables of docs/planning.md.

python benchmarks/promise.py weekly_transactions.csv carparts.csv jewelry.csv
python benchmarks/promise.py --synthetic --long --size
"""

import argparse
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd

import invlab as il
from invlab.planning.backtests import planning_dates
from invlab.planning.review import by_volume
from invlab.planning.series import REVIEW
from invlab.planning.synthetic import FAMILIES, synthetic_history

LEAD, ASSEMBLY, COSTS = 3, 2, (1, 2)
CASE = {"lead_time": LEAD, "assembly_time": ASSEMBLY, "component_cost": COSTS[0], "product_cost": COSTS[1]}
PROMISES = (0.90, 0.95)


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def header(*names: str) -> None:
    print()
    row(*names)
    row(*["---"] * len(names))


def eligible(history: pd.DataFrame) -> pd.DataFrame:
    """The items with no blanks, whose demand varies before the first plan."""
    history = history.dropna(axis=1)
    return history.loc[:, history.iloc[: 2 * len(history) // 3].nunique() > 1]


def textbook(demand: np.ndarray, z: float) -> tuple[float, float]:
    """The service and total investment of mean + z·σ·√(lead time) at each stage, in fractional units."""
    served, investment = [], []
    for origin in planning_dates(len(demand), LEAD + ASSEMBLY):
        mean, sd = demand[:origin].mean(axis=0), demand[:origin].std(axis=0, ddof=1)
        component, product = (periods * mean + z * sd * periods**0.5 for periods in (LEAD, ASSEMBLY))
        for start in range(origin, len(demand) - LEAD - ASSEMBLY + 1)[:REVIEW]:
            x, y = (part.sum(axis=0) for part in np.split(demand[start : start + LEAD + ASSEMBLY], [LEAD]))
            served.append(np.mean(product - np.maximum(x - component, 0) - y >= 0))
            investment.append(np.sum(COSTS[0] * component + COSTS[1] * product))
    return float(np.mean(served)), float(np.mean(investment))


def tuned_textbook(demand: np.ndarray, service: float) -> float:
    """The textbook rule's investment at the least z that delivers `service`."""
    low, high = -10.0, 1000.0
    while high - low > 1e-4:
        middle = (low + high) / 2
        low, high = (low, middle) if textbook(demand, middle)[0] >= service - 1e-12 else (middle, high)
    return textbook(demand, high)[1]


def measure(history: pd.DataFrame, promise: float, method: str = "calibrated") -> list[str]:
    """Delivered service, that of the top third, and relative investment, with any miss in bold."""
    groups = by_volume(il.backtest(history, min_service=promise, method=method, **CASE), history)
    service, top = groups["delivered_service"].iloc[[0, min(1, len(groups) - 1)]]
    relative = groups["investment"].iloc[0] / tuned_textbook(history.to_numpy(float), service)
    kept = -0.02 <= service - promise <= 0.03, top >= promise - 0.03, relative < 1
    values = service, top, relative
    return [f"{value:.3f}" if ok else f"**{value:.3f}**" for value, ok in zip(values, kept, strict=True)]


def files(paths: list[Path]) -> None:
    header(
        "history", "items", "promise", "delivered", "top third", "investment", '`method="paper"` delivered'
    )
    for path in paths:
        history = eligible(il.read_demand(path))
        for promise in PROMISES:
            plain = measure(history, promise, "paper")[0]
            row(path.stem, f"{history.shape[1]:,}", f"{promise:.2f}", *measure(history, promise), plain)


def synthetic(seed: int) -> None:
    columns = [name for promise in PROMISES for name in (f"at {promise:.2f}", "top third", "investment")]
    header("synthetic family", "periods", *columns, "one item a file, at 0.95")
    for family in FAMILIES:
        history = eligible(synthetic_history(family, 600, seed))
        cells = [cell for promise in PROMISES for cell in measure(history, promise)]
        alone = pd.concat(
            il.backtest(history[[item]], min_service=0.95, **CASE) for item in history.columns[:40]
        )
        service = alone["delivered_service"].mean()
        row(
            family,
            len(history),
            *cells,
            f"{service:.3f}" if 0.93 <= service <= 0.98 else f"**{service:.3f}**",
        )


def long_gamma(seed: int) -> None:
    """Investment over the true optimum's, less 1, for 20 items planned together and each alone."""
    header("periods", "cv", "together", "alone", "worst alone", 'worst with `method="paper"`')
    rng = np.random.default_rng(seed)
    for periods in (1000, 5000):
        for cv in (0.2, 0.5, 1.0):
            history = pd.DataFrame(rng.gamma(cv**-2, 10 * cv**2, (periods, 20)))
            system = il.System(il.Gamma(10, cv), il.Reliable(LEAD), ASSEMBLY, *COSTS)
            best = il.optimize(system, min_service=0.95).investment
            together, alone, plain = (
                levels["investment"] / best - 1
                for levels in (
                    il.plan(history, min_service=0.95, **CASE),
                    pd.concat(il.plan(history[[item]], min_service=0.95, **CASE) for item in history),
                    il.plan(history, min_service=0.95, method="paper", **CASE),
                )
            )
            means = (f"{errors.mean():+.1%}" for errors in (together, alone))
            row(f"{periods:,}", cv, *means, *(f"{errors.abs().max():.1%}" for errors in (alone, plain)))


def size(seed: int) -> None:
    import resource  # not on Windows

    header("items × 104 periods", "settings", "CPU seconds", "peak MB so far")
    rng = np.random.default_rng(seed)
    for count, own_settings in ((10_000, False), (10_000, True), (100_000, False)):
        parts = [synthetic_history(family, count // len(FAMILIES), seed, 104) for family in FAMILIES]
        history = pd.concat(parts, axis=1, ignore_index=True)
        items = pd.DataFrame(
            {
                "lead_time": rng.integers(1, 13, count),
                "assembly_time": rng.integers(1, 4, count),
                "product_cost": rng.uniform(1.2, 6, count),
                "min_service": rng.choice([0.9, 0.95, 0.98], count),
            }
        )
        start = time.process_time()
        il.plan(history, items if own_settings else None, min_service=0.96, **CASE)
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
        settings = "36 pairs of lead times, 3 targets, own costs" if own_settings else "the same for all"
        row(f"{count:,}", settings, f"{time.process_time() - start:.0f}", f"{peak:,.0f}")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("paths", nargs="*", type=Path, help="demand histories")
    parser.add_argument("--synthetic", action="store_true", help="the synthetic families")
    parser.add_argument("--long", action="store_true", help="long independent gamma histories")
    parser.add_argument("--size", action="store_true", help="time against the number of items")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    chosen = [
        run
        for flag, run in ((options.synthetic, synthetic), (options.long, long_gamma), (options.size, size))
        if flag
    ]
    if not options.paths and not chosen:
        parser.error("give the paths of demand histories, or --synthetic, --long or --size")
    if options.paths:
        files(options.paths)
    for run in chosen:
        run(options.seed)


if __name__ == "__main__":
    main()
