"""Random applications (§5.2)."""

import math
from dataclasses import dataclass
from fractions import Fraction
from itertools import islice
from statistics import NormalDist

from generator.network import Pair, Resources
from generator.parameters import Parameters
from generator.stream import Stream

SHAPES = ("path", "tree", "graph")


@dataclass(frozen=True)
class Structure:
    """An application's dependencies, and the type of each service: "vehicle", "edge" or "cloud"."""

    types: list[str]
    arcs: list[Pair]


@dataclass(frozen=True)
class Application:
    structure: Structure
    needs: Resources


def draw_application(parameters: Parameters, stream: Stream) -> Application:
    """Draw an application's shape and size as in §6.1, then the application."""
    shape = stream.weighted(SHAPES, parameters.shape_shares)
    structure = draw_structure(shape, stream.integer(*parameters.service_counts), stream)
    return Application(structure, draw_needs(structure, parameters, stream))


def draw_structure(shape: str, size: int, stream: Stream) -> Structure:
    """Draw the dependencies among at least two services. Arcs lead to the cloud end: a path's last, a tree's first."""
    if shape == "path":
        return Structure(_types(list(range(size))[::-1]), [(service, service + 1) for service in range(size - 1)])
    arcs = [(service, stream.integer(0, service - 1)) for service in range(1, size)]
    depths = [0]
    for _, parent in arcs:
        depths.append(depths[parent] + 1)
    if shape == "graph":
        tree = set(arcs)
        absent = ((a, b) for a in range(size) for b in range(size) if a != b and (a, b) not in tree)
        arcs += islice(stream.shuffled(absent), _added_arc_count(size, stream))
    return Structure(_types(depths), sorted(arcs))


def draw_needs(structure: Structure, parameters: Parameters, stream: Stream) -> Resources:
    """Draw what the services and dependencies ask for (§5.2.2)."""
    p = parameters
    by_type = {
        "vehicle": (p.vehicle_service_cores, p.vehicle_service_camera, p.vehicle_service_gpu),
        "edge": (p.edge_service_cores, p.edge_service_camera, p.edge_service_gpu),
        "cloud": (p.cloud_service_cores, 0.0, 0.0),
    }
    services = [by_type[name] for name in structure.types]
    return Resources(
        cores=[stream.integer(*cores) for cores, _, _ in services],
        camera=[stream.flag(camera) for _, camera, _ in services],
        gpu=[stream.flag(gpu) for _, _, gpu in services],
        bandwidth={arc: stream.integer(*p.dependency_bandwidth) for arc in structure.arcs},
        latency={arc: stream.weighted((2, 3, 4), p.latency_shares) for arc in structure.arcs},
    )


def _types(depths: list[int]) -> list[str]:
    """Make the services nearest the root cloud services, and the farthest ones vehicle services.

    At equal depth the higher number counts as nearer, as in the published files.
    """
    size = len(depths)
    edge = math.ceil((size - 2) * Fraction(3, 5))
    vehicle = math.ceil((size - edge) / 2)
    ranked = ["cloud"] * (size - edge - vehicle) + ["edge"] * edge + ["vehicle"] * vehicle
    types = dict(zip(sorted(range(size), key=lambda service: (depths[service], -service)), ranked, strict=True))
    return [types[service] for service in range(size)]


def _added_arc_count(size: int, stream: Stream) -> int:
    """Draw a normal variable truncated to [1, size], and round it as the published files do."""
    normal = NormalDist(round(size / 3), size / 3)
    counts = range(1, size + 1)
    return stream.weighted(counts, (normal.cdf(min(n + 0.5, size)) - normal.cdf(max(n - 0.5, 1)) for n in counts))
