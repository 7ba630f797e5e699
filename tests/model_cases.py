"""Systems that several of the model's test files use."""

import invlab as il
from invlab import paper

BASE_CASE = dict(paper.BASE_CASE)


def base_system(product_cost=2):
    demand = il.Gamma(10, 0.5)
    return il.System(demand, il.Guaranteed(5, il.capacity_for(demand, 0.9)), 4, 1, product_cost)


def levels(result):
    return result.component_level, result.product_level
