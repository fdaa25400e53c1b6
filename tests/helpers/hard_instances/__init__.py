"""The generator of random instances: tight, mostly feasible, with all rules in combination and a running state.

Rules drawn blindly mostly contradict each other, or do not bind. So a hidden placement is drawn first, and every rule
and capacity is set close to what it needs. It ignores the costs, so the optimum lies elsewhere.

To add a rule or a cost, write one function in `rules.py`.
"""

from tests.helpers.hard_instances.applications import draw_applications
from tests.helpers.hard_instances.draw import Draw
from tests.helpers.hard_instances.network import draw_topology, with_capacities
from tests.helpers.hard_instances.rules import RULES

SMALL, MEDIUM, LARGE = 9, 20, 45
"""Numbers of replicas. Brute force (`optimum_of`) settles the first, and the MIP (`mip_optimum`) mostly the others."""


def hard_instance(seed, size=SMALL, **traits):
    """Return an instance with `size` replicas. Those of `draw.TRAITS` that are not given as true or false are drawn.

    `in_place` is the chance that a replica runs where the hidden placement has it. With 1, `max_moves` is at most 2.
    """
    return instance_and_hidden_placement(seed, size, **traits)[0]


def instance_and_hidden_placement(seed, size=SMALL, *, in_place=0.7, **traits):
    """Also return the hidden placement, which is valid unless the instance is overbooked."""
    draw = Draw(seed, size, in_place, traits)
    applications = draw_applications(draw)
    draw.topology = draw_topology(draw)
    instance = with_capacities(draw, applications)
    for rule in RULES:
        draw.reseed(rule.__name__)
        instance = rule(draw, instance)
    placement = {
        application.name: {
            name: node
            for service in application.services
            for name, node in zip(service.names, draw.hidden[application.name][service.name], strict=True)
        }
        for application in instance.applications
    }
    return instance, placement
