"""The experiments of Bollapragada, Rao and Zhang (2003), and a verdict on each of its claims."""

from invlab.paper.baseline import sampled_optimum
from invlab.paper.curves import Boat, boat_curve, service_curve
from invlab.paper.design import BASE_CASE, case_in, is_base_case, vary
from invlab.paper.printed import Printed

__all__ = [
    "BASE_CASE",
    "Boat",
    "Printed",
    "boat_curve",
    "case_in",
    "is_base_case",
    "sampled_optimum",
    "service_curve",
    "vary",
]
