"""A problem in the making, to which each rule adds its part."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property
from typing import Any

import numpy as np

from bnp.model import Application, Instance, Service
from bnp.model.names import quote
from bnp.solver.forms.costs import Costs
from bnp.solver.forms.origin import Origin, Relation, Replica
from bnp.solver.forms.pairs import Pairs
from bnp.solver.forms.problem import Tidier
from bnp.solver.forms.rows import Rows


class Draft:
    """Here a *service* is a number: first the instance's replicas in order, then the auxiliary services.

    There is one node more than in the network, `nowhere`. It has no links and no limits, and at first no service may
    be there. The instance's own services must weigh nothing there, and every relation must allow both its ends there:
    that is how an application is left out. An auxiliary service may well load a row there, as a token does.

    `poll` is called during long steps, and may raise to abandon the draft.
    """

    def __init__(self, instance: Instance, poll: Callable[[], None]) -> None:
        self.instance, self.network = instance, instance.network
        self.nowhere = len(self.network.nodes)
        self.replicas: list[Replica] = []
        self.service_start = [0]
        self._ranges: dict[tuple[str, str], range] = {}
        for application in instance.applications:
            for service in application.services:
                first = len(self.replicas)
                self.replicas += [Replica(application, service, name) for name in service.names]
                self._ranges[application.name, service.name] = range(first, len(self.replicas))
            self.service_start.append(len(self.replicas))

        self.domain = np.ones((len(self.replicas), self.nowhere + 1), bool)
        self.domain[:, self.nowhere] = False
        self.costs = Costs()
        self.rows = Rows(self.nowhere, 2 * len(self.network.links))
        self.pairs = Pairs(self.network, poll)
        self.relations: list[Relation] = []
        self._leaving: defaultdict[int, list[int]] = defaultdict(list)
        self.auxiliaries: list[tuple[Origin, list[int]]] = []
        self.tidiers: list[Tidier] = []
        """They give the auxiliary services their best nodes, given those of the others."""
        self.contradictions: list[Origin] = []
        """Rules that no assignment can meet. Here the text is a whole sentence."""

        self.has_rounded_rows = False
        """See `Problem`."""
        self.first_implied_row = 0
        """Set once the rules are lowered. Presolve adds the rows from here on."""

        self.current = np.full(len(self.replicas), -1)
        """Where each replica runs now, or -1."""
        self.moves: defaultdict[int, list[int]] = defaultdict(list)
        """By node, the services that count as moved on any other. Under `nowhere`, those that count as moved there."""
        self.switches: dict[int, int] = {}
        """By node, the auxiliary service that is on it exactly while it is off."""

    def services(self) -> Iterator[tuple[Application, Service, range]]:
        """Yield each service of the instance with the numbers of its replicas."""
        for application in self.instance.applications:
            for service in application.services:
                yield application, service, self._ranges[application.name, service.name]

    def numbers(self, application: str, *names: str) -> list[int]:
        """Return the numbers of all replicas of some services."""
        return [number for name in names for number in self._ranges[application, name]]

    @cached_property
    def node_number(self) -> dict[str, int]:
        return {node.name: number for number, node in enumerate(self.network.nodes)}

    @cached_property
    def node_names(self) -> list[str]:
        return [quote(node.name) for node in self.network.nodes]

    def label_values(self, label: str | None) -> tuple[list[str], np.ndarray]:
        """Return a label's values in quotes, and each node's index among them or -1. None gives each node its own."""
        if label is None:
            return self.node_names, np.arange(self.nowhere)
        index: dict[str, int] = {}
        nodes = self.network.nodes
        numbers = [index.setdefault(n.labels[label], len(index)) if label in n.labels else -1 for n in nodes]
        return [quote(value) for value in index], np.array(numbers)

    def allow_only(self, services: Any, nodes: np.ndarray) -> None:
        """Keep services off the nodes of the network that are false in `nodes`."""
        self.domain[services, : self.nowhere] &= nodes

    def relate(self, relation: Relation) -> int:
        """Add a relation between two services of one application, and return its number."""
        self._leaving[relation.source].append(len(self.relations))
        self.relations.append(relation)
        return len(self.relations) - 1

    def relations_among(self, services: Iterable[int]) -> list[int]:
        """Return the relations that have both ends among these services."""
        inside = dict.fromkeys(services)
        return [k for source in inside for k in self._leaving.get(source, ()) if self.relations[k].target in inside]

    def add_auxiliary(self, origin: Origin, nodes: list[int]) -> int:
        """Add a service that the instance does not have, as an application of its own, and return its number."""
        self.auxiliaries.append((origin, nodes))
        return len(self.replicas) + len(self.auxiliaries) - 1
