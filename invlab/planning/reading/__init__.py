"""A planner's own files: the demand history and the items' settings."""

from invlab.planning.reading.demand import read_demand
from invlab.planning.reading.items import read_items

__all__ = ["read_demand", "read_items"]
