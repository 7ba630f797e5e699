"""The claims that are measured on the factorial of §5.1."""

from collections.abc import Callable
from functools import partial

import pandas as pd

from invlab.paper.claims.terms import Check, Claim, printed_number
from invlab.paper.factorial import LARGE_SAVING, SUPPLIERS, Factorial, matches
from invlab.paper.printed import Printed


def claims(printed: Printed) -> list[Claim]:
    number = partial(printed_number, printed)

    def claim(text: str, *checks: Check, inferred: str = "") -> Claim:
        return Claim("5.1", text, Factorial, list(checks), inferred)

    def cells(words: pd.Series, table: Callable[[Factorial], pd.DataFrame]) -> Check:
        return Check(
            "cells that match", lambda f: matches(table(f), words), len(words), printed=str(len(words))
        )

    effect = "An effect is a least-squares slope times 10% of the factor's mean"
    either_step = f"{effect}; notebook 03 also tries a step of 0.1"
    rank = "Ranked by that effect or by the span of level means, whichever agrees"
    base = "Percentages are of the capacitated level, the only base that fits the printed 63%"
    common = "A cell is the level that is commonest among those instances"
    table_2 = printed.cells("table_2")
    gap = number("holding_gap", "median gap (%)")._replace(measure=lambda f: f.holding_gaps().median())
    return [
        Claim(
            "3.2",
            "The investment-optimal levels typically come within 1% of the least holding cost",
            Factorial,
            [gap],
            "Holding rates are the unit costs; the instances are every 29th of §5.1, guaranteed",
            sampled=False,
        ),
        claim("The guarantee saves 5% of investment on average", number("mean_saving", "mean (%)")),
        claim(
            "The guarantee's saving runs from almost nothing to 63%",
            number("least_saving", "least (%)"),
            number("most_saving", "most (%)"),
        ),
        claim(
            "Without the guarantee, a 10% change in γ moves investment by 4%, and in supply cv by 1%",
            number("capacitated_gamma_effect", "γ (%)"),
            number("capacitated_cv_effect", "supply cv (%)"),
            inferred=either_step,
        ),
        claim(
            "With the guarantee, a 10% change in γ or supply cv moves investment by under 0.2%",
            number("guaranteed_supply_effect", "larger effect (%)"),
            inferred=effect,
        ),
        claim(
            "Table 1: the class of each factor's effect",
            cells(printed.cells("table_1"), Factorial.table_1),
            inferred=either_step,
        ),
        claim(
            "Table 2: savings over 50% go with low supply cv and γ, and high demand cv and α",
            cells(table_2.loc[["large"]], Factorial.table_2),
            inferred=common,
        ),
        claim(
            "Table 2: savings under 0.5% go with medium supply cv, high γ, and low demand cv and α",
            cells(table_2.loc[["small"]], Factorial.table_2),
            inferred=common,
        ),
        claim(
            "Savings pass 50% only at Table 2's extremes, with α of 0.85 or more and short lead times",
            Check("savings over 50% that fit (%; 0 if there are none)", _large_that_fit, 100),
        ),
        claim(
            "Each stock level depends most on its own lead time",
            Check("levels led by it, of 4", _led_by_lead_time, 4),
            inferred=rank,
        ),
        claim(
            "Without the guarantee, γ is second only to L for the component level",
            Check("measures that agree, of 2", _gamma_second, 1),
            inferred=rank,
        ),
        claim(
            "With the guarantee, α moves the component level about half as much as the product level",
            number("service_effect_gap", "less by (%)"),
            inferred=effect,
        ),
        claim(
            "Without the guarantee, the two levels are about 10% and 2.5% higher on average",
            number("mean_component_rise", "component (%)"),
            number("mean_product_rise", "product (%)"),
            inferred=base,
        ),
        claim(
            "Either level is sometimes lower without the guarantee, by up to 21% and 7%",
            number("least_component_rise", "component (%)"),
            number("least_product_rise", "product (%)"),
            inferred=base,
        ),
        claim(
            "Without the guarantee, the two levels are at most 68% and 71% higher",
            number("most_component_rise", "component (%)"),
            number("most_product_rise", "product (%)"),
            inferred=base,
        ),
        claim(
            "Without the guarantee, a large but erratic capacity beats a small, steady one",
            Check("instances where it does (%)", _erratic_wins, 50),
            inferred="γ = 0.9 with supply cv 1, against γ = 0.7 with supply cv 0.1",
        ),
    ]


def _large_that_fit(study: Factorial) -> float:
    large = study.saving[study.saving > LARGE_SAVING].index.to_frame(index=False)
    longest = large[["lead_time", "assembly_time"]].max(axis=1)
    short = (longest == 2) | ((longest == 4) & (large["product_cost"] == 2))
    extreme = large.eval("supply_cv == 0.1 & supply_service == 0.7 & demand_cv == 1 & min_service >= 0.85")
    return float(100 * (short & extreme).mean()) if len(large) else 0


def _led_by_lead_time(study: Factorial) -> int:
    leaders = study.effects().idxmax(), study.spans.idxmax()
    return sum(
        any(leader[supply, level] == time for leader in leaders)
        for supply in SUPPLIERS
        for level, time in (("component_level", "lead_time"), ("product_level", "assembly_time"))
    )


def _gamma_second(study: Factorial) -> int:
    return sum(
        list(table["capacitated", "component_level"].nlargest(2).index) == ["lead_time", "supply_service"]
        for table in (study.effects(), study.spans)
    )


def _erratic_wins(study: Factorial) -> float:
    investment = study.instances["capacitated", "investment"].unstack(["supply_service", "supply_cv"])
    return float(100 * (investment[0.9, 1.0] < investment[0.7, 0.1]).mean())
