"""A whole instance in the general form: the drafts of its applications, joined and numbered in one sequence."""

import copy
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from bnp.lowering.draft import ApplicationDraft, RouteChain, SystemDraft
from bnp.lowering.origin import Origin, Replica
from bnp.lowering.queries import Query, RowSet
from bnp.lowering.statements import (
    AMOUNT,
    COUNT,
    FIRST,
    NODE,
    NUMBER,
    ROW_MAP,
    TOPIC,
    VERB,
    WIDTH,
    Statements,
    Symbols,
    Verb,
)
from bnp.model import Amount, Placement
from bnp.model.routes import offsets, spans


class LoweredPart(NamedTuple):
    """See `SystemDraft.add_part`."""

    origin: Origin
    users: np.ndarray
    nodes: np.ndarray
    """bool [node]: those that can hold it."""
    costs: Sequence[Amount]
    """By node."""


class Lowered:
    """Services and relations are numbered application by application. Nothing here changes once it is made."""

    def __init__(
        self,
        applications: Sequence[ApplicationDraft],
        service_start: np.ndarray,
        whole: SystemDraft,
        symbols: Symbols,
        known_answers: dict[Query, Any],
    ) -> None:
        """`known_answers` are those that this very network has given before."""
        self.instance, self.network, self.contradictions = whole.instance, whole.network, whole.contradictions
        self.applications, self.service_start = applications, service_start
        self.relation_start = _starts([len(each.relations) for each in applications])
        self.service_count, self.relation_count = int(service_start[-1]), int(self.relation_start[-1])
        self.answers: dict[Query, Any] = {}
        self._parts = whole.parts
        self._known_answers, self._meaning = known_answers, list(symbols.meaning)

        drafts = [*applications, whole]
        self._row_sets = [rows for each in drafts for rows in each.row_sets]
        self._first_shared_set = len(self._row_sets) - len(whole.row_sets)
        packed = [each.statements for each in drafts]
        table = np.frombuffer(b"".join(packed), np.intc).reshape(-1, WIDTH)
        owner = np.repeat(np.arange(len(drafts)), np.array(list(map(len, packed))) // (WIDTH * table.itemsize))
        self.used_symbols = np.maximum(0, table[:, TOPIC:])
        self._table, self._owner, self._verbs = table, owner, table[:, VERB].copy()
        self._by_verb: dict[Verb, Statements] = {}
        self._row_set_start = _starts([len(each.row_sets) for each in drafts]) if self._row_sets else None

    def statements(self, verb: Verb) -> Statements:
        """Return those of one verb, in the numbers of the whole instance. Do not write to them."""
        if verb not in self._by_verb:
            self._by_verb[verb] = self._expanded(verb)
        return self._by_verb[verb]

    def without(self, verbs: Iterable[Verb]) -> "Lowered":
        """Return a copy that lacks the statements of some verbs."""
        rest = copy.copy(self)
        rest._by_verb = self._by_verb | {verb: self.statements(verb).take(np.zeros(0, np.int64)) for verb in verbs}
        return rest

    def _expanded(self, verb: Verb) -> Statements:
        chosen = np.flatnonzero(self._verbs == verb)
        counts = self._table[chosen, COUNT]
        position = spans(0, counts)
        chosen = chosen.repeat(counts)
        table, owner = self._table[chosen].T.astype(np.int64, order="C"), self._owner[chosen]
        start = self.relation_start if verb > Verb.RELATE else self.service_start
        first = np.append(start[:-1], 0)[owner]  # the instance's draft comes last, and has these numbers already
        number, topic = table[NUMBER], table[TOPIC]
        if verb == Verb.RELATE:
            number = number + first
        elif verb == Verb.LIMIT_CHAIN and len(owner):
            number = number + _starts([len(each.route_chains) for each in self.applications])[owner]
        elif verb == Verb.LOAD and self._row_set_start is not None:
            topic = np.where(topic < 0, topic - self._row_set_start[owner], topic)
        names, name = self._distinct(table[NODE])
        node = np.array([-1 if each is None else self.network.node_number[each] for each in names], np.int64)[name]
        return Statements(first + table[FIRST] + position, number, topic, table[ROW_MAP], table[AMOUNT], node)

    def without_rows(self, is_left_out: Callable[[Origin], bool]) -> "Lowered":
        """Return a relaxation, in which nothing loads the rows of some origins."""
        relaxed = copy.copy(self)
        relaxed._by_verb = dict(self._by_verb)
        for verb in (Verb.LOAD, Verb.LOAD_ROUTE, Verb.LOAD_PART):
            loads = self.statements(verb)
            gone = [topic for topic in np.unique(loads.topic).tolist() if is_left_out(self.rows(topic).origin)]
            relaxed._by_verb[verb] = loads.take(~np.isin(loads.topic, gone))
        return relaxed

    def answer(self, symbol: int) -> Any:
        """Return what the network says to a query. Do not write to it."""
        query = self._meaning[symbol]
        if (answer := self.answers.get(query)) is None:
            known = self._known_answers.get(query)
            self.answers[query] = answer = query[0](self.network, *query[1:]) if known is None else known
        return answer

    def rows(self, topic: int) -> RowSet:
        return self._row_sets[~topic] if topic < 0 else self.answer(topic)

    def is_own(self, topic: np.ndarray) -> np.ndarray:
        """Tell which sets of rows belong to one application."""
        return np.asarray((topic < 0) & (~topic < self._first_shared_set))

    def amounts(self, statements: Statements) -> tuple[list[Amount], np.ndarray]:
        """Return the distinct amounts of statements, and the index of each statement's among them."""
        return self._distinct(statements.amount)

    def floats(self, statements: Statements) -> np.ndarray:
        amounts, index = self.amounts(statements)
        return np.asarray(np.array(amounts, float)[index])

    def exact(self, statements: Statements) -> list[Amount]:
        return [self._meaning[symbol] for symbol in statements.amount.tolist()]

    def _distinct(self, symbols: np.ndarray) -> tuple[list[Any], np.ndarray]:
        is_present = np.zeros(len(self._meaning), bool)
        is_present[symbols] = True
        return [self._meaning[each] for each in np.flatnonzero(is_present).tolist()], is_present.cumsum()[symbols] - 1

    @cached_property
    def is_auxiliary(self) -> np.ndarray:
        """bool [service]."""
        is_auxiliary = np.zeros(self.service_count, bool)
        is_auxiliary[self.statements(Verb.AUXILIARY).subject] = True
        return is_auxiliary

    @cached_property
    def opening_costs(self) -> Sequence[Amount]:
        """What each node costs once, if it hosts a replica."""
        prices = [self.answer(topic) for topic in self.statements(Verb.CHARGE_OPENING).topic.tolist()]
        return prices[0] if len(prices) == 1 else [sum(each) for each in zip(*prices, strict=True)]

    @cached_property
    def parts(self) -> list[LoweredPart]:
        if not self._parts:
            return []
        costs: list[list[Amount]] = [[0] * self.network.nowhere for _ in self._parts]
        charges = self.statements(Verb.CHARGE_PART)
        for part, topic, amount in zip(charges.subject, charges.topic, self.exact(charges), strict=True):
            costs[part] = [cost + amount * price for cost, price in zip(costs[part], self.answer(topic), strict=True)]
        nodes = self.statements(Verb.ADD_PART).topic.tolist()
        return [
            LoweredPart(origin, np.array(users, np.int64), self.answer(nodes[number]), costs[number])
            for number, (origin, users) in enumerate(self._parts)
        ]

    @cached_property
    def route_chains(self) -> list[RouteChain]:
        return [chain for each in self.applications for chain in each.route_chains]

    def replicas(self) -> list[Replica]:
        return [
            Replica(draft.application, service, draft.replica_names[number])
            for draft in self.applications
            for service, numbers in draft.services
            for number in numbers
        ]

    def placement(self, hosts: np.ndarray) -> Placement:
        """Name the node of each replica. `hosts` leaves out the auxiliary services, and has the rejected nowhere."""
        names = np.array([*self.network.node_number], object)
        names[-1] = None
        nodes = iter(names[hosts].tolist())
        placement = Placement()
        for draft in self.applications:
            placed = dict(zip(draft.replica_names, nodes, strict=False))
            placement[draft.application.name] = placed if placed[draft.replica_names[0]] else None
        return placement


def _starts(lengths: list[int]) -> np.ndarray:
    return offsets(np.array(lengths, np.int64))
