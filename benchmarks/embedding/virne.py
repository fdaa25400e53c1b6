"""Streams of requests on Virne's networks, from github.com/GeminiLight/virne. Nothing that runs may move.

The streams follow the settings of its paper, but they are drawn here and not by its simulator.
"""

import functools
import heapq
import itertools
import random
import time
from collections import Counter
from collections.abc import Callable, Hashable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import networkx as nx

import bnp
from benchmarks.embedding.graphs import Graph, Record, Records

ARRIVALS_PER_TIME = {"Waxman100": 0.14, "Geant": 0.016, "Brain": 0.004}
_MEAN_LIFETIME = 500

Embedding = tuple[dict[str, str], dict[tuple[str, str], list[str]]]
"""The node of each service, and the path of each dependency."""
Policy = Callable[[Graph, Graph], Embedding | None]
"""From what is left of the network, and a request."""


class Request(NamedTuple):
    arrival: float
    departure: float
    graph: Graph


def draw_stream(file: Path, seed: int, count: int) -> tuple[Graph, list[Request]]:
    """Capacities are 50 to 100. Requests are connected graphs of 2 to 10 services, with demands of up to 20 and 50."""
    rng, topology = random.Random(seed), nx.Graph(nx.read_gml(file, label="id"))
    cpu = {str(node): rng.randint(50, 100) for node in sorted(topology)}
    links = sorted(tuple(sorted(ends)) for ends in topology.edges)
    network = Graph(cpu, {(str(one), str(other)): rng.randint(50, 100) for one, other in links})
    clock, requests = 0.0, list[Request]()
    while len(requests) < count:
        clock += rng.expovariate(ARRIVALS_PER_TIME[file.stem])
        names = list(map(str, range(rng.randint(2, 10))))
        shape, pairs = nx.empty_graph(names), []
        while not nx.is_connected(shape):
            pairs = [pair for pair in itertools.combinations(names, 2) if rng.random() < 0.5]
            shape = nx.compose(nx.empty_graph(names), nx.Graph(pairs))
        graph = Graph({name: rng.randint(0, 20) for name in names}, {pair: rng.randint(0, 50) for pair in pairs})
        requests.append(Request(clock, clock + rng.expovariate(1 / _MEAN_LIFETIME), graph))
    return network, requests


def share_accepted(network: Graph, requests: list[Request], policy: Policy) -> float:
    """Every embedding is checked here, apart from the package's checker."""
    used: Counter[Hashable] = Counter()
    running: list[tuple[float, int, Counter[Hashable]]] = []
    accepted = 0
    for arrival, departure, request in requests:
        while running and running[0][0] <= arrival:
            used.subtract(heapq.heappop(running)[2])
        left = Graph(
            {node: amount - used[node] for node, amount in network.cpu.items()},
            {ends: amount - used[frozenset(ends)] for ends, amount in network.bandwidth.items()},
        )
        if (embedding := policy(left, request)) is not None:
            used.update(demands := _checked_demands(left, request, embedding))
            heapq.heappush(running, (departure, accepted := accepted + 1, demands))
    return accepted / len(requests)


def _checked_demands(left: Graph, request: Graph, embedding: Embedding) -> Counter[Hashable]:
    hosts, paths = embedding
    demands: Counter[Hashable] = Counter({hosts[name]: amount for name, amount in request.cpu.items()})
    is_valid = len(demands) == len(request.cpu)
    for (source, target), amount in request.bandwidth.items():
        path = paths[source, target]
        is_valid &= (path[0], path[-1]) == (hosts[source], hosts[target])
        demands.update(dict.fromkeys(map(frozenset, itertools.pairwise(path)), amount))
    room: dict[Hashable, int] = {frozenset(ends): amount for ends, amount in left.bandwidth.items()}
    room.update(left.cpu.items())
    if not is_valid or any(amount > room.get(place, -1) for place, amount in demands.items()):
        raise bnp.SolverError("an embedding is not valid")
    return demands


def by_ranking(left: Graph, request: Graph) -> Embedding | None:
    """The usual baseline. Nodes and services are matched by CPU times adjacent bandwidth, and then paths are sought."""
    hosts: dict[str, str] = {}
    nodes = _ranked(left)
    for service in _ranked(request):
        if not (roomy := [node for node in nodes if left.cpu[node] >= request.cpu[service]]):
            return None
        hosts[service] = roomy[0]
        nodes.remove(roomy[0])
    room, paths = {frozenset(ends): amount for ends, amount in left.bandwidth.items()}, {}
    for (source, target), amount in request.bandwidth.items():
        graph = nx.empty_graph(left.cpu)
        graph.add_edges_from(ends for ends in left.bandwidth if room[frozenset(ends)] >= amount)
        if not nx.has_path(graph, hosts[source], hosts[target]):
            return None
        paths[source, target] = nx.shortest_path(graph, hosts[source], hosts[target])
        for step in itertools.pairwise(paths[source, target]):
            room[frozenset(step)] -= amount
    return hosts, paths


def _ranked(graph: Graph) -> list[str]:
    adjacent: Counter[str] = Counter()
    for ends, amount in graph.bandwidth.items():
        adjacent.update(dict.fromkeys(ends, amount))
    return sorted(graph.cpu, key=lambda name: -graph.cpu[name] * adjacent[name])


def by_solving(routing: str, options: dict[str, Any], left: Graph, request: Graph) -> Embedding | None:
    network = left.as_network(routing)
    result = bnp.solve(bnp.Instance(network, [request.as_application()]), **options)
    if not (hosts := (result.placement or {}).get("request")):
        return None
    chosen = {(source, target): nodes for source, target, nodes in (result.paths or {}).get("request", ())}
    return hosts, {
        ends: list(chosen.get(ends) or network.route(hosts[ends[0]], hosts[ends[1]]) or ())
        for ends in request.bandwidth
    }


def _play(network: Graph, requests: list[Request], policy: Policy) -> Record:
    before = time.process_time()
    return {
        "accepted": share_accepted(network, requests, policy),
        "cpu": (time.process_time() - before) / len(requests),
    }


def rows(data: Path, seeds: list[int], count: int, records: Records, options: dict[str, Any]) -> Iterator[Record]:
    policies: dict[str, Policy] = {"Ranking": by_ranking}
    policies |= {f"bnp, {each}": functools.partial(by_solving, each, options) for each in ("fixed", "free")}
    for seed, name in itertools.product(seeds, ARRIVALS_PER_TIME):
        stream, row = draw_stream(data / f"{name}.gml", seed, count), {"Network": name, "Seed": seed}
        for label, policy in policies.items():
            run = records.get(f"{name} {seed} {count} {label} {options}", functools.partial(_play, *stream, policy))
            row[label] = f"{run['accepted']:.1%} ({1000 * run['cpu']:.0f} ms)"
        yield row
