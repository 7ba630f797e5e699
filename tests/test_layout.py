"""Imports run one way."""

import ast
from pathlib import Path

import invlab

ORDER = """
checks extras vocabulary distributions scipy_distributions laws supply system results simulation
chain exposure evaluation goal search optimization cases parallel sweeps
files paper planning plots explorer study cli __main__
"""
RANK = {name: rank for rank, name in enumerate(ORDER.split())}
# A distribution is wrapped only when one is given, since scipy.stats is slow to import.
DEFERRED = {("distributions", "scipy_distributions")}


def imports():
    root = Path(invlab.__file__).parent
    for path in root.rglob("*.py"):
        home = path.relative_to(root).parts[0].removesuffix(".py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("invlab") and home != "__init__":
                names = node.module.split(".")[1:2] or [alias.name for alias in node.names]
                yield from ((home, name) for name in names if name != "__version__")


def test_no_module_imports_a_later_one():
    assert {(home, name) for home, name in imports() if RANK[name] > RANK[home]} == DEFERRED


def test_the_simulator_imports_none_of_the_solver():
    assert {name for home, name in imports() if home == "simulation"} == {
        "checks",
        "distributions",
        "results",
        "system",
    }
