"""The claims of §4 and §6, which the paper proves or argues."""

from invlab.paper.analysis import SLOPE_TOLERANCE
from invlab.paper.claims.terms import Check, Claim
from invlab.paper.design import BASE_CASE
from invlab.paper.theory import Theory


def claims() -> list[Claim]:
    def claim(section: str, text: str, *checks: Check) -> Claim:
        return Claim(section, text, Theory, list(checks), sampled=False)

    return [
        claim(
            "4.1",
            "Lemmas 1-2 give the long-run stocks, also under footnote 1's longer delay",
            Check("largest gap to a simulation, in 95% half-widths", Theory.lemma_gap, high=2),
        ),
        claim(
            "4.1",
            "Theorems 1-2: the levels that meet the target form a convex set, with a falling frontier",
            Check(
                "worst service between two frontier points",
                Theory.midpoint_service,
                BASE_CASE["min_service"] - 1e-4,
            ),
            Check("wrong bends", Theory.bends, high=0),
        ),
        claim(
            "4.2",
            "Theorem 3: a component replaces at most one product, and Cc/Cp of one at the optimum",
            Check("most products replaced", Theory.steepest_slope, high=1 + SLOPE_TOLERANCE),
            Check("slope error at the optimum (%)", Theory.tangent_error, high=2),
        ),
        claim(
            "4.2",
            "Corollary 1: if the product is no dearer, stock no components and act as one stage",
            Check("cheapest component level", Theory.cheap_product_stock, high=0),
            Check("gap to one stage (%)", Theory.single_stage_error, high=0.2),
        ),
        claim(
            "5.2",
            "Given β*, the two stages reach the joint optimum separately",
            Check("largest gap in a level (%)", Theory.decomposition_error, high=0.2),
        ),
        claim(
            "6.1",
            "The printed fill-rate formula is the share of demand met from stock",
            Check("share less formula (points)", Theory.fill_rate_gap, -0.1, 0.1),
        ),
        claim(
            "6.1",
            "The frontier stays convex under the printed fill-rate constraint",
            Check("wrong bends", Theory.backorder_bends, high=0),
        ),
        claim(
            "6.2",
            "Holding cost has one trough along the frontier",
            Check("troughs", Theory.holding_troughs, 1, 1),
        ),
    ]
