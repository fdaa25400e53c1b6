"""What each version of the instance format added. A file is written in the oldest version that holds it."""

from collections.abc import Iterator
from typing import Any

from bnp.model import Application, Dependency, Instance, Link, Network, Node, Service

_ADDED: dict[int, dict[type, dict[str, Any]]] = {
    2: {
        Node: {"fixed_cost": 0, "prices": {}, "labels": {}},
        Link: {"prices": {}},
        Service: {"replicas": None, "costs": {}, "select": {}},
        Dependency: {"pairing": "all"},
        Application: {"together": (), "chains": ()},
        Instance: {"spread": (), "max_moves": None, "stricter": ()},
    },
    3: {Node: {"position": None}, Application: {"drop_cost": 0}},
    4: {
        Instance: {"shared": (), "offers": (), "survive": (), "balance": None, "max_utilisation": {}},
        Link: {"duplex": "full"},
        Network: {"routing": "fixed"},
        Service: {"resources_where": (), "uses": ()},
    },
}
"""By version: the fields of each class, which are also the keys of its table, and their defaults."""

ADDED: dict[type, dict[str, Any]] = {
    kind: {key: default for added in _ADDED.values() for key, default in added.get(kind, {}).items()}
    for kind in (Network, Node, Link, Service, Dependency, Application, Instance)
}
"""The same for all versions after the first together."""


def additions(part: object, added: dict[type, dict[str, Any]] = ADDED) -> dict[str, Any]:
    """Return the added fields that this part of an instance uses."""
    defaults = added.get(type(part), {})
    return {key: value for key, default in defaults.items() if (value := getattr(part, key)) != default}


def version_needed(instance: Instance) -> int:
    used = (version for version, added in _ADDED.items() if any(additions(part, added) for part in _parts(instance)))
    return max(used, default=1)


def _parts(instance: Instance) -> Iterator[object]:
    yield from (instance, instance.network, *instance.network.nodes, *instance.network.links)
    for application in instance.applications:
        yield from (application, *application.services, *application.dependencies)
