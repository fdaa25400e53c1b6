"""What it takes to read a cluster again, with other settings or with further nodes."""

from dataclasses import dataclass
from typing import Any

from bnp.kubernetes.cluster.settings import Settings
from bnp.kubernetes.parsing.objects import Objects
from bnp.model import Instance
from bnp.model.capacity import Offer


@dataclass(eq=False)
class ClusterSource:
    settings: Settings
    offers: tuple[Offer, ...]
    """Those of the settings, once for each zone and with the labels that their nodes have."""
    objects: Objects | None
    """They are large, so they are kept only where the settings show that they will be needed again."""
    shape: int = 0
    """Tells whether the instance has been edited since it was read."""

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"objects": None}


def shape_of(instance: Instance) -> int:
    """Return a number that changes with the nodes and the services, but not with where those run or what a move costs.

    It holds no hash of a text, since that differs between processes.
    """
    nodes = [
        (node.fixed_cost, node.cost, len(node.labels), *node.resources.values()) for node in instance.network.nodes
    ]
    services = [
        (each.count, len(each.nodes or ()), len(each.select), len(each.costs), *each.resources.values())
        for application in instance.applications
        for each in application.services
    ]
    optional = sum(each.rejection_cost is not None for each in instance.applications)
    return hash((*nodes, *services, optional, len(instance.spread), len(instance.network.links)))
