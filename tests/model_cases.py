"""Systems that several of the model's test files use."""

import invlab as il

BASE_CASE = {
    "demand_mean": 10,
    "demand_cv": 0.5,
    "supply": "guaranteed",
    "lead_time": 5,
    "supply_service": 0.9,
    "assembly_time": 4,
    "component_cost": 1,
    "product_cost": 2,
    "min_service": 0.9,
}


def base_system(product_cost=2):
    demand = il.Gamma(10, 0.5)
    return il.System(demand, il.Guaranteed(5, il.capacity_for(demand, 0.9)), 4, 1, product_cost)


def levels(result):
    return result.component_level, result.product_level
