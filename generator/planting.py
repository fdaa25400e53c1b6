"""A random placement that meets every property and latency, and keeps within capacities where it can."""

from collections import Counter
from dataclasses import dataclass, field
from itertools import islice, pairwise

import numpy as np

from generator.application import Application
from generator.network import Pair, Resources, Topology
from generator.stream import Stream

TRIES = 20
"""Mappings drawn for an application before the one that overloads least is taken."""
CANDIDATES = 40
"""Nodes drawn for a service, likewise."""


@dataclass
class Use:
    """Cores by node, and bandwidth by directed link."""

    cores: Counter[int] = field(default_factory=Counter)
    bandwidth: Counter[Pair] = field(default_factory=Counter)

    def add(self, other: "Use") -> None:
        self.cores.update(other.cores)
        self.bandwidth.update(other.bandwidth)


class Planter:
    """Places applications one by one. An overload is allowed, because the network is then raised to fit it."""

    def __init__(self, topology: Topology, offer: Resources, stream: Stream) -> None:
        self.use = Use()
        self.camera = np.array(offer.camera)
        self.gpu = np.array(offer.gpu)
        self._topology = topology
        self._cores = offer.cores
        self._bandwidth = offer.bandwidth | {(b, a): amount for (a, b), amount in offer.bandwidth.items()}
        self._hops = np.array([[len(route) - 1 for route in row] for row in topology.routes], dtype=np.int16)
        self._stream = stream

    def place(self, application: Application) -> list[int]:
        """Return a node for each service, and count what they use."""
        tries = []
        for _ in range(TRIES):
            if drawn := self._draw_mapping(application):
                tries.append(drawn)
                if drawn[0] == 0:
                    break
        _, nodes, use = min(tries, key=lambda drawn: drawn[0]) if tries else self._on_one_node(application.needs)
        self.use.add(use)
        return nodes

    def _draw_mapping(self, application: Application) -> tuple[int, list[int], Use] | None:
        """Place the services from the cloud end outwards. Return (overload, nodes, use), or None at a dead end."""
        needs, types, cloud = application.needs, application.structure.types, self._topology.cloud
        domains = (self.camera >= np.array(needs.camera)[:, None]) & (self.gpu >= np.array(needs.gpu)[:, None])
        domains[:, cloud] &= np.array(types) == "cloud"
        nodes: dict[int, int] = {}
        use, overload = Use(), 0
        for service, arcs in _outwards(application):
            allowed = [cloud] if domains[service, cloud] else np.flatnonzero(domains[service]).tolist()
            if not allowed:
                return None
            closed = [arc for arc in arcs if arc[0] in nodes or arc[1] in nodes]
            options = []
            for node in islice(self._stream.shuffled(allowed), CANDIDATES):
                nodes[service] = node
                step = self._step(needs, service, closed, nodes)
                options.append((self._overload(step, use), node, step))
                if options[-1][0] == 0:
                    break
            excess, nodes[service], step = min(options, key=lambda option: option[0])
            overload += excess
            use.add(step)
            for arc in arcs:
                domains[arc[1] if arc[0] == service else arc[0]] &= self._hops[nodes[service]] <= needs.latency[arc]
        return overload, [nodes[service] for service in range(len(types))], use

    def _step(self, needs: Resources, service: int, arcs: list[Pair], nodes: dict[int, int]) -> Use:
        """Count what a service and its dependencies on placed services use."""
        step = Use()
        step.cores[nodes[service]] = needs.cores[service]
        for source, target in arcs:
            for link in pairwise(self._topology.routes[nodes[source]][nodes[target]]):
                step.bandwidth[link] += needs.bandwidth[source, target]
        return step

    def _overload(self, step: Use, pending: Use) -> int:
        """Measure the part of a step that finds no room."""
        return sum(
            max(0, amount - max(0, self._cores[node] - self.use.cores[node] - pending.cores[node]))
            for node, amount in step.cores.items()
        ) + sum(
            max(0, amount - max(0, self._bandwidth[link] - self.use.bandwidth[link] - pending.bandwidth[link]))
            for link, amount in step.bandwidth.items()
        )

    def _on_one_node(self, needs: Resources) -> tuple[int, list[int], Use]:
        """Fall back on what always works: a single node, given a camera or a GPU if no node has all it needs."""
        camera, gpu = max(needs.camera), max(needs.gpu)
        node = min(
            self._stream.shuffled(range(self._topology.cloud)),
            key=lambda node: (int(self.camera[node] < camera) + int(self.gpu[node] < gpu), self.use.cores[node]),
        )
        self.camera[node] |= camera
        self.gpu[node] |= gpu
        use = Use(Counter({node: sum(needs.cores)}))
        return self._overload(use, Use()), [node] * len(needs.cores), use


def _outwards(application: Application) -> list[tuple[int, list[Pair]]]:
    """List the services breadth first from a cloud service, each with the dependencies that it is an end of."""
    touching: list[list[Pair]] = [[] for _ in application.structure.types]
    for arc in application.structure.arcs:
        for end in arc:
            touching[end].append(arc)
    order = [application.structure.types.index("cloud")]
    seen = set(order)
    for service in order:
        fresh = sorted({end for arc in touching[service] for end in arc} - seen)
        seen.update(fresh)
        order += fresh
    return [(service, touching[service]) for service in order]
