"""Random vehicle, edge and cloud networks (§5.1). Edge nodes come first, then vehicles, and the cloud is last."""

from collections import Counter
from dataclasses import dataclass
from fractions import Fraction
from itertools import islice

from generator.parameters import UNLIMITED, Parameters
from generator.routes import Route, draw_routes
from generator.stream import Stream
from generator.waxman import connected_waxman

CLOUD_COST = 10
EDGE_COSTS = (50, 100)
VEHICLE_COSTS = (150, 200)

Pair = tuple[int, int]


@dataclass(frozen=True)
class Topology:
    """What a network's topology file holds."""

    edge_count: int
    links: list[Pair]
    costs: list[int]
    routes: list[list[Route]]

    @property
    def cloud(self) -> int:
        return len(self.costs) - 1


@dataclass(frozen=True)
class Resources:
    """What a resources file holds: a network's offer by node and link, or an application's needs likewise."""

    cores: list[int]
    camera: list[int]
    gpu: list[int]
    bandwidth: dict[Pair, int]
    latency: dict[Pair, int]


def draw_topology(size: int, stream: Stream) -> Topology:
    """Draw a network of at least three nodes."""
    share, leeway = Fraction(2, 3), Fraction(1, 20)
    edge_count = stream.integer(round((share - leeway) * size), round((share + leeway) * size))
    cloud = size - 1
    links = connected_waxman(edge_count, stream).links
    links += [(stream.integer(0, edge_count - 1), vehicle) for vehicle in range(edge_count, cloud)]
    degree = _cloud_degree(edge_count, links, stream)
    links += [(node, cloud) for node in islice(stream.shuffled(range(edge_count)), degree)]
    links.sort()
    routes = draw_routes(size, links, stream)
    scores = [_harmonic_centrality(routes[node]) for node in range(cloud)]
    costs = [*_scale(scores[:edge_count], *EDGE_COSTS), *_scale(scores[edge_count:], *VEHICLE_COSTS), CLOUD_COST]
    return Topology(edge_count, links, costs, routes)


def draw_offer(topology: Topology, parameters: Parameters, stream: Stream) -> Resources:
    """Draw the resources and properties of the nodes and links (§5.1.2)."""
    edge = (parameters.edge_node_cores, parameters.edge_node_camera, parameters.edge_node_gpu)
    vehicle = (parameters.vehicle_node_cores, parameters.vehicle_node_camera, parameters.vehicle_node_gpu)
    nodes = [edge if node < topology.edge_count else vehicle for node in range(topology.cloud)]
    return Resources(
        cores=[*(stream.integer(*cores) for cores, _, _ in nodes), UNLIMITED],
        camera=[*(stream.flag(camera) for _, camera, _ in nodes), 0],
        gpu=[*(stream.flag(gpu) for _, _, gpu in nodes), 0],
        bandwidth={link: stream.integer(*parameters.link_bandwidth) for link in topology.links},
        latency=dict.fromkeys(topology.links, 1),
    )


def _cloud_degree(edge_count: int, links: list[Pair], stream: Stream) -> int:
    """Outdo the best-connected edge node, as far as there are edge nodes to link to."""
    above = max(Counter(end for link in links for end in link).values()) + 1
    return min(edge_count, stream.integer(max(above, edge_count // 2), max(above, 3 * edge_count // 4)))


def _harmonic_centrality(routes: list[Route]) -> Fraction:
    """Sum 1 / distance exactly, so that equal scores are equal on every machine."""
    distances = Counter(len(route) - 1 for route in routes)
    return sum((Fraction(nodes, hops) for hops, nodes in distances.items() if hops), Fraction(0))


def _scale(scores: list[Fraction], low: int, high: int) -> list[int]:
    """Spread the scores over low ... high. Equal scores get the middle, like the lone vehicle of Appendix A.1."""
    if len(set(scores)) < 2:
        return [(low + high) // 2] * len(scores)
    least, most = min(scores), max(scores)
    return [round(low + (high - low) * (score - least) / (most - least)) for score in scores]
