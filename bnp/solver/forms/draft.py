"""A dense problem in the making. It is filled from the general form, and then strengthened by presolve."""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bnp.lowering.draft import TidyingStep
from bnp.lowering.lowered import Lowered
from bnp.lowering.origin import Origin, Relation
from bnp.lowering.statements import Statements, Verb
from bnp.model.names import quote
from bnp.solver.forms.costs import Costs
from bnp.solver.forms.pairs import Pairs
from bnp.solver.forms.rows import Rows


class PartSwitches(NamedTuple):
    origin: Origin
    users: np.ndarray
    nodes: np.ndarray
    switches: np.ndarray
    """One for each of `nodes`."""


class DenseDraft:
    """Here the instance's replicas come first, and all auxiliary services after them.

    There is one node more than in the network, `nowhere`. It has no links and no limits. Replicas weigh nothing there,
    and every relation allows both its ends there: that is how an application is left out. An auxiliary service may well
    load a row there, as a token does.

    `poll` is called during long steps, and may raise to abandon the draft.
    """

    def __init__(self, lowered: Lowered, poll: Callable[[], None]) -> None:
        self.lowered, self.network, self.nowhere = lowered, lowered.instance.network, lowered.network.nowhere
        self.replicas = lowered.replicas()
        self.service_start = np.cumsum([0, *(each.replica_count for each in lowered.applications)]).tolist()
        self.number = np.argsort(np.argsort(lowered.is_auxiliary, kind="stable"))
        """The number here of each service of the general form."""

        self.domain = np.ones((len(self.replicas), self.nowhere + 1), bool)
        self.domain[:, self.nowhere] = False
        self.costs = Costs()
        self.arc_count = 2 * len(self.network.links)
        self.rows = Rows(self.nowhere, self.arc_count)
        self.pairs = Pairs(self.network, poll)
        self.relations = [
            Relation(first + each.source, first + each.target, each.origins, each.dependency, each.pairs)
            for first, application in zip(self.service_start, lowered.applications, strict=False)
            for each in application.relations
        ]
        origins = [origin for application in lowered.applications for origin in application.auxiliaries]
        nodes = map(lowered.answer, lowered.statements(Verb.AUXILIARY).topic.tolist())
        self.auxiliaries: list[tuple[Origin, list[int]]] = list(zip(origins, nodes, strict=True))
        """Each with the nodes that it may be on."""
        self.switches: dict[int, int] = {}
        """By node, the auxiliary service that is on it exactly while it is off."""
        self.parts: list[PartSwitches] = []

        self.tidiers: list[TidyingStep] = []
        """Beside those of the general form."""

        self.has_rounded_rows = False
        """See `Problem`."""
        self.first_implied_row = 0
        """Set once the general form is stored. Presolve adds the rows from here on."""

    def about_services(self, verb: Verb) -> Statements:
        """Return the statements of a verb that speaks of services, in the numbers that those have here."""
        statements = self.lowered.statements(verb)
        return statements._replace(subject=self.number[statements.subject])

    @cached_property
    def node_names(self) -> list[str]:
        return [quote(node.name) for node in self.network.nodes]

    @cached_property
    def arc_names(self) -> list[str]:
        arrow = {"full": " -> ", "half": " <-> "}
        return [arrow[link.duplex].join(map(quote, link.ends[::way])) for link in self.network.links for way in (1, -1)]

    def whole_domain(self) -> np.ndarray:
        """Return a copy of `domain`, followed by the auxiliary services' domains."""
        extra = np.zeros((len(self.auxiliaries), self.nowhere + 1), bool)
        for row, (_, nodes) in zip(extra, self.auxiliaries, strict=True):
            row[nodes] = True
        return np.vstack([self.domain, extra])

    def add_auxiliary(self, origin: Origin, nodes: list[int]) -> int:
        """Add a service that the instance does not have, as an application of its own, and return its number."""
        self.auxiliaries.append((origin, nodes))
        return len(self.replicas) + len(self.auxiliaries) - 1
