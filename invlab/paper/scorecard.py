"""A verdict on each claim, by one rule."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from invlab.paper.claims import all_claims
from invlab.paper.claims.terms import Check, Claim
from invlab.paper.factorial import Factorial, both_readings
from invlab.paper.noise import central_range, sampled_solvers
from invlab.paper.printed import Printed
from invlab.paper.sensitivity import Sensitivity
from invlab.paper.theory import Theory

VERDICTS = REPRODUCED, ONE_READING, NOISE, NOT_REPRODUCED = (
    "reproduced",
    "reproduced under one reading of γ",
    "within sampling noise",
    "not reproduced",
)


class Judgement(NamedTuple):
    verdict: str
    reading: str  # of γ, where the verdict rests on one
    measures: pd.DataFrame  # a row of text per check


class Scorecard(NamedTuple):
    claims: pd.DataFrame
    measures: pd.DataFrame  # indexed by claim and check

    def details(self, verdict: str) -> pd.DataFrame:
        """The measures of the claims with this verdict, without the columns that none of them uses."""
        chosen = self.claims[self.claims["verdict"] == verdict]
        names = {n: f"{n}. {row['claim']} (§{row['section']})" for n, row in chosen.iterrows()}
        table = self.measures.loc[chosen.index].rename(index=names, level=0)
        return table.loc[:, (table != "").any()]


def scorecard(
    printed: Printed, samples: int = 1000, runs: int = 100, factorial_runs: int = 20, seed: int = 0
) -> Scorecard:
    """Noise is judged on `runs` repeats of the paper's method with `samples` scenarios.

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
    rows, measures = {}, {}
    for number, claim in enumerate(all_claims(printed), 1):
        found = judge(claim, exact[claim.study], sampled[claim.study] if claim.sampled else [], nearer)
        rows[number], measures[number] = _row(claim, found), found.measures
    return Scorecard(
        pd.DataFrame(rows).T.rename_axis("number"), pd.concat(measures, names=["claim", "measure"])
    )


def judge(claim: Claim, exact: Mapping[str, Any], sampled: Sequence[Any], reading: str = "") -> Judgement:
    """The verdict from the exact study under each reading of γ, and its sampled repeats under `reading`.

    A study that has no use for a reading is keyed by "".
    """
    checks, reading = claim.checks, reading if reading in exact else ""
    low, high = np.transpose([(check.low, check.high) for check in checks])
    values = {name: np.array([check.measure(study) for check in checks]) for name, study in exact.items()}
    passing = [name for name, found in values.items() if ((low <= found) & (found <= high)).all()]
    spread = [""] * len(checks)
    if len(passing) == len(exact):
        verdict, reading = REPRODUCED, ""
    elif passing:
        verdict, reading = ONE_READING, passing[0]
    elif not sampled:
        verdict, reading = NOT_REPRODUCED, ""
    else:
        ends = np.array([central_range([check.measure(study) for study in sampled]) for check in checks])
        spread = [" to ".join(map(_shown, pair)) for pair in ends]
        # A larger sample than ours would fall between this range and the exact value.
        reach = np.column_stack([ends, values[reading]])
        fits = (reach.min(axis=1) <= high) & (reach.max(axis=1) >= low)
        verdict = NOISE if fits.all() else NOT_REPRODUCED
    computed = [list(map(_shown, found)) for found in values.values()]
    measures = {
        "printed": [check.printed for check in checks],
        "accepted": list(map(_accepted, checks)),
        "computed": computed[0],
        "other_reading": computed[1] if len(computed) > 1 else "",
        "sampled": spread,
    }
    return Judgement(verdict, reading, pd.DataFrame(measures, [check.label for check in checks]))


def _row(claim: Claim, found: Judgement) -> dict[str, str]:
    joined = {name: "; ".join(filter(None, column)) for name, column in found.measures.items()}
    return {
        "section": claim.section,
        "claim": claim.text,
        "printed": joined["printed"] or "in words",
        **{name: joined[name] for name in ("computed", "other_reading", "sampled")},
        "verdict": found.verdict,
        "reading": found.reading,
        "rule": "; ".join(f"{label}: {accepted}" for label, accepted in found.measures["accepted"].items()),
        "inferred": claim.inferred,
    }


def tally(claims: pd.DataFrame) -> pd.DataFrame:
    """The number of claims with each verdict, by section and in all."""
    counts = pd.crosstab(claims["verdict"], claims["section"]).reindex(VERDICTS, fill_value=0)
    return counts.assign(all=counts.sum(axis=1)).rename_axis(index=None, columns=None)


def _accepted(check: Check) -> str:
    if math.isinf(check.low):
        return f"≤ {check.high:g}"
    if math.isinf(check.high):
        return f"≥ {check.low:g}"
    return f"{check.low:g}" if check.low == check.high else f"{check.low:g} to {check.high:g}"


def _shown(value: float) -> str:
    """Few enough digits that another machine agrees."""
    decimals = 3 if abs(value) < 1 else 2 if abs(value) < 10 or value >= 100 else 1
    return f"{round(value, decimals) + 0.0:g}"
