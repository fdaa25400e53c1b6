"""Which forms suit an instance. It is decided from a few counts, before either form is built."""

import math
from typing import NamedTuple

import numpy as np

from bnp.errors import InputError
from bnp.lowering.lowered import Lowered
from bnp.lowering.statements import Verb
from bnp.model import Instance
from bnp.model.limits import MAX_NODES_FOR_ALL_ROUTES
from bnp.options import Options

_MOST_DENSE_CELLS = 1.5e8
"""Entries by service and node, and by pair of nodes. The dense form and its searches take about 20 bytes for each."""
_PROMPT = 0.5
"""Seconds within which a first answer is prompt."""
_DEEPEST_APPLICATION, _MOST_SPARSE_CELLS = 5_000, 5e7
"""The sparse method recurses over an application's services, and has tables by those and by node."""


class Size(NamedTuple):
    nodes: int
    services: int
    largest_application: int
    has_relations: bool
    """In the dense form, where relations also tie together an application that may be rejected."""
    has_opening_costs: bool

    @classmethod
    def of(cls, instance: Instance) -> "Size":
        applications = instance.applications
        sizes = [sum(service.count for service in each.services) for each in applications]
        has_relations = any(
            each.dependencies or each.together or (size > 1 and each.rejection_cost is not None)
            for each, size in zip(applications, sizes, strict=True)
        )
        nodes = instance.network.nodes
        return cls(len(nodes), sum(sizes), max(sizes, default=0), has_relations, any(each.fixed_cost for each in nodes))

    @classmethod
    def of_lowered(cls, lowered: Lowered) -> "Size":
        sizes = np.diff(lowered.service_start)
        rejectable = lowered.service_start.searchsorted(lowered.statements(Verb.ALLOW_REJECTION).subject)
        has_relations = lowered.relation_count > 0 or bool((sizes[rejectable] > 1).any())
        largest, has_opening_costs = int(sizes.max(initial=0)), any(lowered.opening_costs)
        services = lowered.service_count + sum(int(part.nodes.sum()) for part in lowered.parts)  # with part switches
        return cls(lowered.network.nowhere, services, largest, has_relations, has_opening_costs)

    @property
    def dense_start(self) -> float:
        """About the seconds that the dense form takes to its first answer. It is infinite if that is too large."""
        cells = self.nodes * (self.services + self.nodes * self.has_relations)
        if cells > _MOST_DENSE_CELLS or (self.has_relations and self.nodes > MAX_NODES_FOR_ALL_ROUTES):
            return math.inf
        return 0.015 + cells * (3e-7 if self.has_relations else 1.5e-7)

    def refuse_if_too_large(self) -> None:
        """Raise an error if the dense form would exhaust the memory."""
        if self.has_relations and self.nodes > MAX_NODES_FOR_ALL_ROUTES:
            limit = f"{MAX_NODES_FOR_ALL_ROUTES:,} nodes where services are tied to each other"
        elif self.nodes * self.services > 4 * _MOST_DENSE_CELLS:
            limit = f"{4 * _MOST_DENSE_CELLS:,.0f} pairs of a service and a node"
        else:
            return
        raise InputError(
            f"{self.services:,} services on {self.nodes:,} nodes are too many for the dense form, whose limit is "
            f"{limit}. The default method does without that form, unless an application has thousands of replicas."
        )

    def starts_sparse(self, options: Options, *, is_one_of_many: bool) -> bool:
        """Tell whether the solve begins on the sparse form.

        A single solve does not where the dense form answers nearly as soon. That is then the stronger one, and a
        first run has fewer kernels to compile. Where equal services may be counted, only small instances skip it.
        """
        cells = self.largest_application * self.nodes * self.has_relations
        is_possible = 0 < self.largest_application <= _DEEPEST_APPLICATION and cells <= _MOST_SPARSE_CELLS
        if options.method != "bnp" or options.form == "dense" or not is_possible:
            return False
        if is_one_of_many or options.form != "auto":
            return True
        if not self.has_relations and not self.has_opening_costs:
            return self.dense_start > _PROMPT / 5
        return self.dense_start > max(_PROMPT / 5, min(_PROMPT, options.time_limit / 8))
