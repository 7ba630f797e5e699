"""A claim, as measures and the values that would bear it out."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

from invlab.paper.printed import Printed


class Check(NamedTuple):
    label: str
    measure: Callable[[Any], float]  # of the claim's kind of study
    low: float = -math.inf
    high: float = math.inf
    printed: str = ""


class Claim(NamedTuple):
    section: str
    text: str
    study: type
    checks: list[Check]
    inferred: str = ""  # what we had to decide because the paper does not say
    sampled: bool = True  # whether our version of the paper's method can rerun it


def printed_number(printed: Printed, name: str, label: str) -> Check:
    """The check that a study's summary agrees with the printed value of that name."""
    return Check(label, lambda study: study.summary[name], *printed.accepted(name), printed.shown(name))
