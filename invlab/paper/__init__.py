"""The experiments of Bollapragada, Rao and Zhang (2003), and a verdict on each of its claims."""

from invlab.paper.baseline import sampled_optimum
from invlab.paper.curves import Boat, boat_curve, service_curve
from invlab.paper.design import BASE_CASE, is_base_case, vary

__all__ = ["BASE_CASE", "Boat", "boat_curve", "is_base_case", "sampled_optimum", "service_curve", "vary"]
