"""The kinds of vehicle in a scenario: the node that each is, and the applications that it brings."""

import hashlib
from bisect import bisect
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import accumulate
from pathlib import Path

from bnp.errors import InputError
from bnp.formats.graphs.settings import KEYS
from bnp.formats.reader import applications_of
from bnp.io.tables import fields
from bnp.model import Application, Node, Service
from bnp.model.amounts import as_amount
from bnp.model.names import as_name, quote

OWN_NODE = "vehicle"
"""What a vehicle's applications call the vehicle itself, in `nodes` and `costs`."""


@dataclass(frozen=True)
class VehicleKind:
    """`types` holds the trace's types that it is for, in lower case, or is None for all that no other kind lists."""

    node: Node
    applications: tuple[Application, ...]
    types: frozenset[str] | None
    weight: float

    def vehicle(self, name: str) -> tuple[Node, list[Application]]:
        """Return the node and the applications of one such vehicle. They are called `name` and `name`/application."""
        return replace(self.node, name=name), [
            replace(each, name=f"{name}/{each.name}", services=[_on_board(service, name) for service in each.services])
            for each in self.applications
        ]


def _on_board(service: Service, vehicle: str) -> Service:
    if OWN_NODE not in (service.nodes or ()) and OWN_NODE not in service.costs:
        return service
    nodes = service.nodes and [vehicle if node == OWN_NODE else node for node in service.nodes]
    costs = {vehicle if node == OWN_NODE else node: cost for node, cost in service.costs.items()}
    return replace(service, nodes=nodes, costs=costs)


def as_vehicle_kind(given: object, folder: Path, fixed_nodes: Sequence[Node]) -> VehicleKind:
    table = fields(given, (), ("types", "weight", "applications", *KEYS["node"]))
    node = Node(OWN_NODE, **{key: table[key] for key in KEYS["node"] if key in table})
    applications = tuple(applications_of(table.get("applications", ()), folder, [*fixed_nodes, node]))
    for application in applications:
        if application.is_running:
            raise InputError(f"application {quote(application.name)} starts with its vehicle, so it has no current")
    if not (weight := as_amount(table.get("weight", 1), "weight")):
        raise InputError("weight must be more than 0")
    types = table.get("types")
    if types is not None:
        types = frozenset(
            as_name(each, "a type").casefold() for each in (types if isinstance(types, list) else [types])
        )
    return VehicleKind(node, applications, types, float(weight))


def type_names(vehicle_type: str) -> tuple[str, str]:
    """Return a type in lower case, whole and up to an @. SUMO gives a changed bus b2 the type bus@b2."""
    return vehicle_type.casefold(), vehicle_type.casefold().partition("@")[0]


def kind_of(vehicle: str, vehicle_type: str, kinds: Sequence[VehicleKind]) -> VehicleKind | None:
    """Draw among the kinds that fit, by their weights. The draw depends on the name alone, so it is always the same."""
    whole, general = type_names(vehicle_type)
    fitting = [kind for kind in kinds if whole in (kind.types or ())]
    fitting = fitting or [kind for kind in kinds if general in (kind.types or ())]
    fitting = fitting or [kind for kind in kinds if kind.types is None]
    if len(fitting) < 2:
        return fitting[0] if fitting else None
    *limits, total = accumulate(kind.weight for kind in fitting)
    draw = int.from_bytes(hashlib.sha256(vehicle.encode()).digest()[:6]) / 2**48
    return fitting[bisect(limits, draw * total)]
