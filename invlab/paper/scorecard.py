"""A verdict on each claim, by one rule."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from invlab.paper.claims import all_claims
from invlab.paper.claims.terms import Check, Claim
from invlab.paper.factorial import Factorial, both_readings
from invlab.paper.noise import noise_range, sampled_solvers
from invlab.paper.printed import Printed
from invlab.paper.sensitivity import Sensitivity
from invlab.paper.theory import Theory

VERDICTS = REPRODUCED, ONE_READING, NOISE, NOT_REPRODUCED = (
    "reproduced",
    "reproduced under one reading of γ",
    "within sampling noise",
    "not reproduced",
)


def scorecard(
    printed: Printed, samples: int = 1000, runs: int = 100, factorial_runs: int = 20, seed: int = 0
) -> pd.DataFrame:
    """A row per claim. Noise is judged on `runs` repeats of the paper's method with `samples` scenarios.

    The factorial is repeated `factorial_runs` times, under the reading of γ whose mean saving is nearer
    the printed one.
    """
    readings = both_readings()
    nearer = min(readings, key=lambda name: abs(readings[name].saving.mean() - printed["mean_saving"]))
    exact: dict[type, Mapping[str, Any]] = {
        Theory: {"": Theory(seed=seed)},
        Sensitivity: {"": Sensitivity()},
        Factorial: readings,
    }
    sampled: dict[type, Sequence[Any]] = {
        Sensitivity: [Sensitivity(solve=solve) for solve in sampled_solvers(samples, runs, seed)],
        Factorial: [
            Factorial(covers=nearer, solve=solve) for solve in sampled_solvers(samples, factorial_runs, seed)
        ],
    }
    rows = [
        judge(claim, exact[claim.study], sampled[claim.study] if claim.sampled else [], nearer)
        for claim in all_claims(printed)
    ]
    return pd.DataFrame(rows, pd.RangeIndex(1, len(rows) + 1, name="number"))


def judge(
    claim: Claim, exact: Mapping[str, Any], sampled: Sequence[Any], reading: str = ""
) -> dict[str, str]:
    """One row of the scorecard, from the exact study under each reading of γ, and its sampled repeats.

    The repeats are under `reading`. A study that has no use for a reading is keyed by "".
    """
    values = {name: [check.measure(study) for check in claim.checks] for name, study in exact.items()}
    holding = [
        name
        for name, found in values.items()
        if all(check.low <= value <= check.high for check, value in zip(claim.checks, found, strict=True))
    ]
    noise = ""
    if holding:
        verdict = REPRODUCED if len(holding) == len(exact) else ONE_READING
    elif sampled:
        limits = values.get(reading) or values[""]
        reach = [
            noise_range([check.measure(study) for study in sampled], limit)
            for check, limit in zip(claim.checks, limits, strict=True)
        ]
        noise = "; ".join(" to ".join(map(_shown, ends)) for ends in reach)
        fits = all(
            low <= c.high and high >= c.low for c, (low, high) in zip(claim.checks, reach, strict=True)
        )
        verdict = NOISE if fits else NOT_REPRODUCED
    else:
        verdict = NOT_REPRODUCED
    listed = {name: "; ".join(map(_shown, found)) for name, found in values.items()}
    return {
        "section": claim.section,
        "claim": claim.text,
        "printed": "; ".join(check.printed for check in claim.checks if check.printed) or "in words",
        "computed": " | ".join(f"{name}: {text}" if name else text for name, text in listed.items()),
        "sampled": noise,
        "verdict": verdict,
        "reading": holding[0] if verdict == ONE_READING else reading if noise and reading in exact else "",
        "rule": "; ".join(map(_rule, claim.checks)),
        "inferred": claim.inferred,
    }


def tally(card: pd.DataFrame) -> pd.DataFrame:
    """The number of claims with each verdict, by section and in all."""
    counts = pd.crosstab(card["verdict"], card["section"]).reindex(VERDICTS, fill_value=0)
    return counts.assign(all=counts.sum(axis=1)).rename_axis(index=None, columns=None)


def _rule(check: Check) -> str:
    if check.low == check.high:
        return f"{check.label} = {check.low:g}"
    if math.isinf(check.low) or math.isinf(check.high):
        return (
            f"{check.label} ≤ {check.high:g}" if math.isinf(check.low) else f"{check.label} ≥ {check.low:g}"
        )
    return f"{check.label} from {check.low:g} to {check.high:g}"


def _shown(value: float) -> str:
    """Few enough digits that another machine agrees."""
    decimals = 3 if abs(value) < 1 else 2 if abs(value) < 10 or abs(value) >= 100 else 1
    return f"{round(value, decimals) + 0.0:g}"
