"""Stockpyl's side of the benchmark, in its own environment. It answers each line of JSON with another."""

import json
import sys
import time

import numpy as np
from stockpyl.demand_source import DemandSource
from stockpyl.sim import simulation
from stockpyl.ssm_serial import optimize_base_stock_levels
from stockpyl.supply_chain_network import serial_system

COMPONENT, PRODUCT = 2, 1
CHAIN = {"num_nodes": 2, "node_order_in_system": [COMPONENT, PRODUCT]}
DEMANDS = {
    "normal": {"type": "N", "mean": 100, "standard_deviation": 20},
    "poisson": {"type": "P", "mean": 10},
}


def solve(demand: str) -> dict:
    source = DemandSource(**DEMANDS[demand])
    start = time.perf_counter()
    echelon, cost = optimize_base_stock_levels(
        **CHAIN,
        echelon_holding_cost={COMPONENT: 1, PRODUCT: 1},
        lead_time={COMPONENT: 5, PRODUCT: 4},
        stockout_cost=18,
        demand_source=source,
    )
    return {
        "seconds": time.perf_counter() - start,
        "levels": [float(echelon[COMPONENT] - echelon[PRODUCT]), float(echelon[PRODUCT])],
        "cost": float(cost) - 4 * DEMANDS[demand]["mean"],  # Stockpyl also charges for units in assembly
    }


def simulate(demand: str, levels: list[float], periods: int, seed: int) -> dict:
    network = serial_system(
        **CHAIN,
        local_holding_cost={COMPONENT: 1, PRODUCT: 2},
        stockout_cost={COMPONENT: 0, PRODUCT: 18},
        shipment_lead_time={COMPONENT: 5, PRODUCT: 4},
        demand_source={PRODUCT: DemandSource(**DEMANDS[demand])},
        policy_type="BS",
        base_stock_level={COMPONENT: levels[0], PRODUCT: levels[1]},
    )
    start = time.perf_counter()
    simulation(network, periods, rand_seed=seed, progress_bar=False, consistency_checks="N")
    seconds = time.perf_counter() - start
    states = network.nodes_by_index[PRODUCT].state_vars[20:periods]
    served = np.mean([state.get_inventory_level() >= 0 for state in states])
    return {"seconds": seconds, "service": float(served)}


if __name__ == "__main__":
    for line in sys.stdin:
        request = json.loads(line)
        print(json.dumps({"solve": solve, "simulate": simulate}[request.pop("job")](**request)), flush=True)
