"""All that a rule can say. This is the general form.

A *service* is a number. It stands for one replica, or for an *auxiliary* service that a rule has added. Each service
goes on one node. A *relation* is a number too, and ties two replicas of one application. Costs add up, and no amount is
negative. Whatever a draft says of an application's services lapses while that application is rejected.
"""

import struct
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from bnp.lowering.origin import Origin, Relation
from bnp.lowering.queries import NetworkView, Query, RowSet, each_arc, each_node, named_nodes
from bnp.lowering.statements import Symbols, Verb
from bnp.model import Amount, Application, Dependency, Instance, Service

Numbers = Sequence[int]
"""Of services or of relations."""


class AssignmentJudge(Protocol):
    """What a tidier may ask of the problem."""

    @property
    def current(self) -> np.ndarray: ...

    @property
    def domain(self) -> np.ndarray: ...

    @property
    def node_number(self) -> Mapping[str, int]: ...

    def is_no_worse(self, trial: np.ndarray, assignment: np.ndarray) -> bool: ...


class TidyingStep(NamedTuple):
    """`function(problem, assignment, *services)` changes an assignment in place, and leaves it valid and no dearer."""

    function: Callable[..., None]
    services: tuple[Numbers | np.ndarray, ...]


class RouteChain(NamedTuple):
    """What a limit on several routes together remembers of its rule."""

    origin: Origin
    place: str


class Draft:
    """The statements about services that the rules of an application and those of the instance can both make."""

    def __init__(self, symbols: Symbols) -> None:
        self._symbols = symbols
        self._stated: list[int] = []
        self.row_sets: list[RowSet] = []

    def allow_only(self, services: Numbers, nodes: Query) -> None:
        """Keep services off all other nodes. The query gives bool [node], or a list of node numbers."""
        self._state(Verb.ALLOW_ONLY, services, topic=self._symbols[nodes])

    def charge(self, services: Numbers, amount: Amount, prices: Query) -> None:
        """Have each service pay the amount times the price of its node. The query gives a price for each node."""
        if amount:
            self._state(Verb.CHARGE, services, topic=self._symbols[prices], amount=amount)

    def charge_on(self, services: Numbers, amount: Amount, node: str) -> None:
        """Have each service pay the amount while it is on this node."""
        if amount:
            self._state(Verb.CHARGE_ON, services, amount=amount, node=node)

    def add_rows(self, rows: RowSet) -> int:
        """Add rows that only this draft loads. An application's own rows count: their amounts are whole numbers.

        Rows that applications share are instead a query that gives a `RowSet`.
        """
        self.row_sets.append(rows)
        return ~(len(self.row_sets) - 1)

    def load(
        self, services: Numbers, amount: Amount, rows: int | Query, row_map: Query, *, unless_on: str | None = None
    ) -> None:
        """Have each service put the amount on the row that the row map gives for its node.

        With `unless_on`, each loads the row that the map gives for that node, while it is on any other of the network.
        No two statements may make one service load the same row on the same node.
        """
        if amount:
            topic = rows if isinstance(rows, int) else self._symbols[rows]
            self._state(Verb.LOAD, services, 0, topic, self._symbols[row_map], amount, unless_on)

    def _state(
        self,
        verb: Verb,
        subjects: Numbers,
        number: int = 0,
        topic: int = 0,
        row_map: int = 0,
        amount: Amount | None = None,
        node: str | None = None,
    ) -> None:
        symbols = self._symbols
        if type(subjects) is range and subjects.step == 1:
            self._stated += verb, subjects.start, len(subjects), number, topic, row_map, symbols[amount], symbols[node]
        else:
            for subject in subjects:
                self._stated += verb, subject, 1, number, topic, row_map, symbols[amount], symbols[node]

    def finish(self) -> None:
        """Pack the statements, after which no more can be made."""
        self.statements = struct.pack(f"{len(self._stated)}i", *self._stated)
        del self._stated


class ApplicationDraft(Draft):
    """One application in the general form. Its replicas are numbered from 0, and its auxiliary services follow."""

    def __init__(self, application: Application, max_moves: int | None, symbols: Symbols) -> None:
        super().__init__(symbols)
        self.application, self.max_moves = application, max_moves
        self.services: list[tuple[Service, range]] = []
        """Each service of the application, with the numbers of its replicas."""
        self.replicas_of: dict[str, range] = {}
        self.replica_names: list[str] = []
        for service in application.services:
            first = len(self.replica_names)
            self.replica_names += service.names
            self.replicas_of[service.name] = replicas = range(first, len(self.replica_names))
            self.services.append((service, replicas))
        self.replica_count = len(self.replica_names)
        self.auxiliaries: list[Origin] = []
        self.relations: list[Relation] = []
        self.dependencies: list[tuple[Dependency, range]] = []
        """Each dependency with its relations, once `rules/dependencies.py` has made them."""
        self.route_chains: list[RouteChain] = []
        self.tidying: list[TidyingStep] = []
        """They give the auxiliary services their best nodes, and renumber replicas."""
        self._leaving: defaultdict[int, list[int]] | None = None

    def numbers(self, *names: str) -> list[int]:
        """Return the numbers of all replicas of some services."""
        return [number for name in names for number in self.replicas_of[name]]

    def runs_on(self, service: int, node: str, move_cost: Amount = 0) -> None:
        """Say, at most once, where a service is now and what it pays on any other node of the network."""
        self._state(Verb.RUNS_ON, (service,), amount=move_cost, node=node)

    def add_auxiliary(self, origin: Origin, nodes: tuple[str, ...]) -> int:
        """Add a service that the instance does not have. It goes on one of these nodes, of which NOWHERE may be one.

        While its application is rejected, it must be able to stay on one of them at no cost and in nobody's way.
        """
        number = self.replica_count + len(self.auxiliaries)
        self.auxiliaries.append(origin)
        self._state(Verb.AUXILIARY, (number,), topic=self._symbols[named_nodes(nodes)])
        return number

    def allow_rejection(self, price: Amount) -> None:
        """Let the whole application be left out, at this price."""
        self._state(Verb.ALLOW_REJECTION, (0,), amount=price)

    def relate(self, relations: Sequence[Relation]) -> range:
        """Add relations, and return their numbers."""
        for relation in relations:
            self._stated += Verb.RELATE, relation.source, 1, relation.target, 0, 0, 0, 0
        self.relations += relations
        self._leaving = None
        return range(len(self.relations) - len(relations), len(self.relations))

    def relations_among(self, services: Iterable[int]) -> list[int]:
        """Return the relations that have both ends among these services."""
        if self._leaving is None:
            self._leaving = defaultdict(list)
            for number, relation in enumerate(self.relations):
                self._leaving[relation.source].append(number)
        inside = dict.fromkeys(services)
        return [k for source in inside for k in self._leaving.get(source, ()) if self.relations[k].target in inside]

    def require_route(self, relations: Numbers) -> None:
        """There must be a route from each relation's source to its target. The next four methods need this."""
        self._state(Verb.REQUIRE_ROUTE, relations)

    def limit_route(self, relations: Numbers, measure: Query, limit: Amount) -> None:
        """Hold each route to a limit on a `RouteMeasure`. The empty route, within one node, meets every limit."""
        self._state(Verb.LIMIT_ROUTE, relations, topic=self._symbols[measure], amount=limit)

    def limit_chain(self, relations: Numbers, measure: Query, limit: Amount, chain: RouteChain) -> None:
        """Limit the sum of a measure over several routes together. A relation counts as often as it is listed."""
        self._state(Verb.LIMIT_CHAIN, relations, len(self.route_chains), self._symbols[measure], amount=limit)
        self.route_chains.append(chain)

    def charge_route(self, relations: Numbers, amount: Amount, prices: Query) -> None:
        """Have relations share an amount evenly, and pay for their share the price of each link on their route."""
        if amount:
            self._state(Verb.CHARGE_ROUTE, relations, len(relations), self._symbols[prices], amount=amount)

    def load_route(self, relations: Numbers, amount: Amount, rows: Query, row_map: Query | None = None) -> None:
        """Have relations share an amount evenly, and put their share on the row of each arc of their route."""
        if amount:
            topic, arcs = self._symbols[rows], self._symbols[row_map or each_arc()]
            self._state(Verb.LOAD_ROUTE, relations, len(relations), topic, arcs, amount)

    def group(self, relations: Numbers, groups: Query, *, together: bool) -> None:
        """Put each relation's ends in one group of nodes, or in two. The query gives a number for each node."""
        self._state(Verb.GROUP, relations, together, self._symbols[groups])


class SystemDraft(Draft):
    """What spans applications. Here all their services are numbered in one sequence."""

    def __init__(
        self,
        instance: Instance,
        network: NetworkView,
        applications: Sequence[ApplicationDraft],
        service_start: np.ndarray,
        symbols: Symbols,
    ) -> None:
        super().__init__(symbols)
        self.instance, self.network = instance, network
        self._applications, self._service_start = applications, service_start
        self._position: dict[str, int] = {}
        self.contradictions: list[Origin] = []
        """Rules that no assignment can meet. Here the text is a whole sentence."""
        self.parts: list[tuple[Origin, Numbers]] = []
        """Each with its users."""

    def services(self) -> Iterator[tuple[Service, range]]:
        """Yield each service of the instance, with the numbers of its replicas."""
        for first, application in zip(self._service_start.tolist(), self._applications, strict=False):
            for service, replicas in application.services:
                yield service, range(first + replicas.start, first + replicas.stop)

    def numbers(self, application: str, *names: str) -> list[int]:
        """Return the numbers of all replicas of some services of an application."""
        self._position = self._position or {each.name: k for k, each in enumerate(self.instance.applications)}
        position = self._position[application]
        first = int(self._service_start[position])
        return [first + number for number in self._applications[position].numbers(*names)]

    def charge_opening(self, prices: Query) -> None:
        """Have each node's price paid once, if any replica is on it."""
        self._state(Verb.CHARGE_OPENING, (0,), topic=self._symbols[prices])

    def add_part(self, origin: Origin, users: Numbers, nodes: Query) -> int:
        """Add a *part*, which a node holds exactly if it hosts any of these replicas, and return its number.

        Only the nodes for which the query gives true can hold it.
        """
        self.allow_only(users, nodes)
        self._state(Verb.ADD_PART, (len(self.parts),), topic=self._symbols[nodes])
        self.parts.append((origin, users))
        return len(self.parts) - 1

    def charge_part(self, part: int, amount: Amount, prices: Query) -> None:
        """Have each node that holds a part pay the amount times its price."""
        if amount:
            self._state(Verb.CHARGE_PART, (part,), topic=self._symbols[prices], amount=amount)

    def load_part(self, part: int, amount: Amount, rows: Query) -> None:
        """Have each node that holds a part put the amount on its own row of a set. Say this once for each set."""
        if amount:
            self._state(Verb.LOAD_PART, (part,), 0, self._symbols[rows], self._symbols[each_node()], amount)
