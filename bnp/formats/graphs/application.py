"""Applications from networkx graphs."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any

from bnp.errors import InputError
from bnp.formats.graphs.attributes import require_graph
from bnp.io.tables import fields
from bnp.model import Amount, Application, Chain, Dependency, Service, Together
from bnp.model.names import as_name, as_tuple, place, quote

_SERVICE_KEYS = [field.name for field in dataclasses.fields(Service) if field.name != "name"]
_DEPENDENCY_KEYS = [field.name for field in dataclasses.fields(Dependency) if field.name not in ("source", "target")]


def application_from_networkx(
    name: str,
    graph: Any,
    *,
    apart: Sequence[Sequence[str]] = (),
    rejection_cost: Amount | None = None,
    together: Sequence[Together | Mapping[str, Any]] = (),
    chains: Sequence[Chain | Mapping[str, Any]] = (),
    drop_cost: Amount = 0,
) -> Application:
    """Build an application from a directed graph, whose nodes are services and whose edges are dependencies.

    Args:
        name: The name of the application.
        graph: The graph. Its attributes are arguments of Service and Dependency, such as `resources={"cpu": 2}`.
        apart: As for Application.
        rejection_cost: As for Application.
        together: As for Application. A dictionary of a rule's arguments may stand for the rule.
        chains: Likewise.
        drop_cost: As for Application.
    """
    with place(f"application {quote(as_name(name))}", ", "):
        require_graph(graph)
        if not graph.is_directed():
            raise InputError("the graph must be directed, since a dependency has a direction. Use a DiGraph")
        services, dependencies = [], []
        for node, attributes in graph.nodes(data=True):
            with place(f"service {quote(str(node))}"):
                given = fields(attributes, (), _SERVICE_KEYS)
            services.append(Service(str(node), **given))
        for source, target, attributes in graph.edges(data=True):
            with place(f"dependency from {quote(str(source))} to {quote(str(target))}"):
                given = fields(attributes, (), _DEPENDENCY_KEYS)
            dependencies.append(Dependency(str(source), str(target), **given))
        groups = _rules(together, "together", Together, ("services",), ("within",))
        limits = _rules(chains, "chains", Chain, ("services", "properties"), ())
    return Application(name, services, dependencies, apart, rejection_cost, groups, limits, drop_cost)


def _rules(listed: object, key: str, kind: type, required: Sequence[str], optional: Sequence[str]) -> list[Any]:
    rules = []
    for rule in as_tuple(listed, key):
        if not isinstance(rule, kind):
            with place(key):
                arguments = fields(rule, required, optional)
            rule = kind(**arguments)
        rules.append(rule)
    return rules
