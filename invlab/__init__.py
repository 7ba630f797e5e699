"""Stock levels for a component and its product under uncertain demand and supply."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from invlab.distributions import Empirical, Gamma
    from invlab.evaluation import evaluate
    from invlab.explorer import explore
    from invlab.optimization import optimize
    from invlab.planning import backtest, plan, read_demand
    from invlab.results import Result
    from invlab.simulation import simulate
    from invlab.supply import Capacitated, Guaranteed, Reliable, Supplier, capacity_for
    from invlab.sweeps import grid, sweep
    from invlab.system import System

__version__ = "0.1.0"

# Names load on first use, so `invlab --help` is quick and the model needs no widget or spreadsheet library.
_HOMES = {
    "distributions": ("Empirical", "Gamma"),
    "supply": ("Capacitated", "Guaranteed", "Reliable", "Supplier", "capacity_for"),
    "system": ("System",),
    "results": ("Result",),
    "evaluation": ("evaluate",),
    "optimization": ("optimize",),
    "simulation": ("simulate",),
    "sweeps": ("grid", "sweep"),
    "planning": ("backtest", "plan", "read_demand"),
    "explorer": ("explore",),
}
__all__ = [
    "Capacitated",
    "Empirical",
    "Gamma",
    "Guaranteed",
    "Reliable",
    "Result",
    "Supplier",
    "System",
    "backtest",
    "capacity_for",
    "evaluate",
    "explore",
    "grid",
    "optimize",
    "plan",
    "read_demand",
    "simulate",
    "sweep",
]


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return globals().setdefault(name, getattr(import_module(f"invlab.{module}"), name))
    raise AttributeError(f"module 'invlab' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
