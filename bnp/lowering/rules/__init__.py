"""One file for each cost or rule of the model.

Its `lower(draft)` states it for one application, or its `lower_instance(draft)` across applications.
"""

from types import ModuleType

from bnp.lowering.rules import (
    allowed_nodes,
    apart,
    chains,
    dependencies,
    fixed_cost,
    limits,
    link_prices,
    link_resources,
    migration,
    node_costs,
    node_resources,
    properties,
    rejection,
    resources_where,
    select,
    shared,
    spread,
    together,
)

RULES: tuple[ModuleType, ...] = (
    node_costs,
    properties,
    allowed_nodes,
    select,
    node_resources,
    resources_where,
    dependencies,  # makes the relations that the next four speak of
    limits,
    link_resources,
    link_prices,
    chains,
    together,
    apart,
    spread,
    migration,
    shared,
    fixed_cost,
    rejection,
)
