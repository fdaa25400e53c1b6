"""One file for each cost or rule of the model. Its `lower(draft)` states it in the general form."""

from bnp.solver.forms.rules import (
    allowed_nodes,
    apart,
    chains,
    dependencies,
    fixed_cost,
    limits,
    link_prices,
    link_resources,
    max_moves,
    migration,
    node_costs,
    node_resources,
    properties,
    rejection,
    select,
    spread,
    together,
)

RULES = (
    node_costs,
    properties,
    allowed_nodes,
    select,
    node_resources,
    dependencies,  # makes the relations that the next four speak of
    limits,
    link_resources,
    link_prices,
    chains,
    together,
    apart,
    spread,
    migration,
    max_moves,  # counts the moves that migration has listed
    fixed_cost,  # needs the rows of the nodes' resources, and the final domains
    rejection,  # restricts all relations
)
