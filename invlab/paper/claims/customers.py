"""The claims that are measured around the base case of §5.2."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

from invlab.paper.claims.terms import Check, Claim, printed_number
from invlab.paper.design import FIGURE_2_SERVICES
from invlab.paper.extensions import penalty_curve
from invlab.paper.printed import ABOUT, Printed
from invlab.paper.sensitivity import COST_RATIOS, Sensitivity, concave_steps


def claims(printed: Printed) -> list[Claim]:
    number = partial(printed_number, printed)

    def claim(text: str, *checks: Check, inferred: str = "") -> Claim:
        return Claim("5.2", text, Sensitivity, list(checks), inferred)

    def move(field: str, measure: Callable[[Any], float], start: float, end: float) -> Callable[[Any], float]:
        return lambda s: measure(s.boat(**{field: end})) - measure(s.boat(**{field: start}))

    low, _, high = FIGURE_2_SERVICES
    steps = len(COST_RATIOS) - 1
    return [
        claim(
            "Investment grows less than in proportion to demand cv, and in proportion to 1/λ",
            Check("largest elasticity to cv", lambda s: s.cv_elasticities.max(), high=1),
            Check("departure from proportion (%)", lambda s: s.scale_error, high=0.01),
        ),
        claim(
            "Investment rises with α in a near-convex way",
            Check("least rise", lambda s: s.by_service["investment"].diff().min(), 0),
            Check("concave steps", lambda s: concave_steps(s.by_service["investment"]), high=2),
        ),
        claim(
            "In the penalty model, cost rises with π in the same near-convex way",
            Check("least rise", lambda s: penalty_curve(s.case)["total_cost"].diff().min(), 0),
            Check("concave steps", lambda s: concave_steps(penalty_curve(s.case)["total_cost"]), high=2),
            inferred="The axis is π itself, at the 24 values that deliver Figure 1's service levels",
        )._replace(sampled=False),
        claim(
            "A stock level sometimes falls as α rises",
            Check("falls in 23 steps", lambda s: s.irregularities["level_falls"], 1),
        ),
        claim(
            "The product takes 66%, 69% and 76% of the investment at α = 0.88, 0.99 and 0.999",
            *(number(f"product_share_{alpha}", f"at {alpha} (%)") for alpha in (0.88, 0.99, 0.999)),
            inferred="The supplier is the section's guaranteed one, though the paragraph says capacitated",
        ),
        claim(
            "The base case needs 169.25, at β* = 0.64",
            number("investment", "investment"),
            number("best_beta", "β*"),
        ),
        claim(
            "Any β from 0.51 to 0.85 is within 1% of the best",
            number("band_low", "lower end"),
            number("band_high", "upper end"),
        ),
        claim(
            "As α rises from 0.90 to 0.98, the 1% band of β narrows and moves right",
            Check("change in width", move("min_service", lambda b: b.band_width, low, high), high=0),
            Check("change in centre", move("min_service", lambda b: sum(b.band) / 2, low, high), 0),
        ),
        claim(
            "The 1% band's width changes little with Cp or L",
            Check("largest change (%)", _width_change, high=100 * ABOUT),
            inferred="A little change is a quarter or less, at Cp = 4 and at L = 2 or 6",
        ),
        claim(
            "L lifts the boat curve more than Cp does",
            Check("rise from L = 2 to 6, less that from Cp = 2 to 4", _lift_gap, 0),
            inferred="The sentence is read as being about the curve's height; it may mean its shape",
        ),
        claim(
            "β* sometimes falls as α rises",
            Check("falls in 23 steps", lambda s: s.irregularities["beta_falls"], 1),
        ),
        claim(
            "β* rises with Cp/Cc in steps",
            Check(f"flat steps of {steps}", lambda s: s.irregularities["beta_flats"], math.ceil(steps / 3)),
            inferred="A stepped curve is flat in a third of the moves of 0.5 from Cp/Cc = 1.5 to 8",
        ),
        claim(
            "Footnote 4: β* is well below α, and a β above α can cost substantially more",
            Check("α less β*", lambda s: s.case["min_service"] - s.boat().best_beta, 0.1),
            Check("extra at β = 0.99 (%)", _extra_at_high_beta, 4),
            inferred="Substantially more is over 4%, which Table 1 calls High",
        ),
    ]


def _width_change(study: Sensitivity) -> float:
    boats = study.boat(product_cost=4), study.boat(lead_time=2), study.boat(lead_time=6)
    return max(100 * abs(boat.band_width / study.boat().band_width - 1) for boat in boats)


def _lift_gap(study: Sensitivity) -> float:
    by_lead_time = study.boat(lead_time=6).best_cost - study.boat(lead_time=2).best_cost
    return by_lead_time - (study.boat(product_cost=4).best_cost - study.boat().best_cost)


def _extra_at_high_beta(study: Sensitivity) -> float:
    return 100 * (study.boat().cost_at(0.99) / study.boat().best_cost - 1)
