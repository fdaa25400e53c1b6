"""Routes drawn uniformly among the shortest paths (§5.1.1)."""

from collections.abc import Iterable

from generator.stream import Stream

Route = tuple[int, ...]


def draw_routes(size: int, links: Iterable[tuple[int, int]], stream: Stream) -> list[list[Route]]:
    """Return routes[source][target] of a connected graph, ends included, each drawn on its own."""
    neighbours: list[list[int]] = [[] for _ in range(size)]
    for a, b in links:
        neighbours[a].append(b)
        neighbours[b].append(a)
    return [_routes_from(source, neighbours, stream) for source in range(size)]


def _routes_from(source: int, neighbours: list[list[int]], stream: Stream) -> list[Route]:
    """Number the shortest paths to each target, draw a number, and walk back along the path that has it."""
    before, paths = _shortest_paths(source, neighbours)
    routes = []
    for target in range(len(neighbours)):
        number = stream.integer(0, paths[target] - 1)
        route = [target]
        while route[-1] != source:
            for previous in before[route[-1]]:
                if number < paths[previous]:
                    break
                number -= paths[previous]
            route.append(previous)
        routes.append(tuple(reversed(route)))
    return routes


def _shortest_paths(source: int, neighbours: list[list[int]]) -> tuple[list[list[int]], list[int]]:
    """Return each node's predecessors on shortest paths from the source, and the number of those paths."""
    before: list[list[int]] = [[] for _ in neighbours]
    paths = [0] * len(neighbours)
    paths[source] = 1
    hops = {source: 0}
    queue = [source]
    for node in queue:
        further = hops[node] + 1
        for other in neighbours[node]:
            if other not in hops:
                hops[other] = further
                queue.append(other)
            if hops[other] == further:
                before[other].append(node)
                paths[other] += paths[node]
    return before, paths
