"""The baseline: each step of a city as a MIP in counts of equal vehicles, solved by SciPy's HiGHS.

It knows only what a city has: one service an application, with listed nodes that each limit and price one resource.
A group is the vehicles that have the same nodes and run on the same one. A variable counts those of a group on a node.
"""

import math
from collections import defaultdict
from itertools import islice

import numpy as np
from scipy.optimize import LinearConstraint, milp
from scipy.sparse import csc_array

from benchmarks.cities.city import MIGRATION_COST
from bnp import Application, Instance, Placement

GAP = 1e-4
TIME_LIMIT = 5


def place(world: Instance, running: Placement) -> Placement | None:
    """Return the cheapest placement that is found, counting the moves from `running`."""
    groups: dict[tuple[tuple[str, ...], str | None], list[Application]] = defaultdict(list)
    for application in world.applications:
        service, hosts = application.services[0], running.get(application.name)
        groups[tuple(service.nodes or ()), hosts[service.name] if hosts else None].append(application)
    if not groups:
        return {}

    nodes, node_numbers = world.network.nodes, world.network.node_numbers
    limited = [next(iter(node.prices)) for node in nodes]
    group_of, node_of, demands, costs = [], [], [], []
    demands_on: dict[str, set[int]] = defaultdict(set)
    for group, ((allowed, current), members) in enumerate(groups.items()):
        asked = members[0].services[0].resources
        for name in allowed:
            number = node_numbers[name]
            node, resource = nodes[number], limited[number]
            migration = 0 if current is None or current == name else MIGRATION_COST
            group_of.append(group)
            node_of.append(number)
            demands.append(asked[resource])
            costs.append(node.cost + node.prices[resource] * asked[resource] + migration)
            demands_on[resource].add(int(asked[resource]))

    # Every load is a multiple of the demands' greatest common divisor, so rounding down tightens the LP at no loss.
    unit = {resource: math.gcd(*demands_on[resource]) or 1 for resource in set(limited)}
    capacities = [node.resources[key] // unit[key] * unit[key] for node, key in zip(nodes, limited, strict=True)]
    sizes = [len(members) for members in groups.values()]
    variables = np.arange(len(costs))
    in_group = csc_array((np.ones(len(costs)), (group_of, variables)), shape=(len(groups), len(costs)))
    on_node = csc_array((np.array(demands, float), (node_of, variables)), shape=(len(nodes), len(costs)))
    solution = milp(
        np.array(costs, float),
        integrality=1,
        constraints=[LinearConstraint(in_group, sizes, sizes), LinearConstraint(on_node, 0, capacities)],
        options={"mip_rel_gap": GAP, "time_limit": TIME_LIMIT},
    )
    if solution.x is None:
        return None

    placement: Placement = {}
    waiting = [iter(members) for members in groups.values()]
    counts = np.rint(solution.x).astype(int)
    for variable in np.flatnonzero(counts).tolist():
        for application in islice(waiting[group_of[variable]], counts[variable]):
            placement[application.name] = {application.services[0].name: nodes[node_of[variable]].name}
    return placement
