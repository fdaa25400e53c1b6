"""`--load`: fit a network's capacities to a planted placement, so that the instance is feasible at any size."""

from bisect import bisect_right
from dataclasses import dataclass, replace

from bnp.errors import InputError
from generator.application import Application
from generator.network import Resources, Topology
from generator.parameters import UNLIMITED
from generator.planting import Planter
from generator.stream import Stream

TOLERANCE = 0.05


@dataclass(frozen=True)
class Planted:
    offer: Resources
    """The network's resources after scaling and raising."""
    mappings: list[list[int]]
    """The node of each service of each application."""
    cost: int


def plant(
    topology: Topology, offer: Resources, applications: list[Application], load: float, stream: Stream
) -> Planted:
    """Place the applications at random, and size the network so that they use the share `load` of non-cloud cores."""
    drawn = offer.cores[: topology.cloud]
    if not any(drawn):
        raise InputError("--load: no vehicle or edge node has cores to scale. Raise --edge-node-cores.")
    expected = sum(
        cores
        for application in applications
        for cores, kind in zip(application.needs.cores, application.structure.types, strict=True)
        if kind != "cloud"
    )
    planned = _scale(drawn, [0] * len(drawn), round(expected / load))
    planter = Planter(topology, replace(offer, cores=[*planned, UNLIMITED]), stream)
    mappings = [planter.place(application) for application in applications]

    used = [planter.use.cores[node] for node in range(topology.cloud)]
    cores = _scale(drawn, used, round(sum(used) / load))
    _require_load(load, used, cores)
    traffic = planter.use.bandwidth
    fitted = replace(
        offer,
        cores=[*cores, UNLIMITED],
        camera=planter.camera.tolist(),
        gpu=planter.gpu.tolist(),
        bandwidth={(a, b): max(had, traffic[a, b], traffic[b, a]) for (a, b), had in offer.bandwidth.items()},
    )
    return Planted(fitted, mappings, sum(topology.costs[node] for nodes in mappings for node in nodes))


def _scale(drawn: list[int], least: list[int], total: int) -> list[int]:
    """Multiply the drawn cores by one factor and raise each to its least value, so that they add up to the total."""
    unit = max(drawn)  # factors are multiples of 1 / unit, so one step adds at most one core to a node

    def scaled(steps: int) -> list[int]:
        return [max(floor, cores * steps // unit) for cores, floor in zip(drawn, least, strict=True)]

    steps = bisect_right(range(total + 1), total, key=lambda steps: sum(scaled(steps))) - 1
    result = scaled(steps)
    rising = [node for node, cores in enumerate(scaled(steps + 1)) if cores > result[node]]
    for node in rising[: total - sum(result)]:
        result[node] += 1
    return result


def _require_load(load: float, used: list[int], cores: list[int]) -> None:
    if not any(used) or abs(sum(used) / sum(cores) - load) > TOLERANCE:
        raise InputError(
            f"--load: the services outside the cloud need {sum(used)} cores, too few to make a load of {load}. "
            "Raise --apps or --edge-service-cores."
        )
    if max(cores) >= UNLIMITED:
        raise InputError(
            f"--load: a node would need {max(cores)} cores, and {UNLIMITED} means unlimited in these files. "
            "Raise --load or --nodes, or lower the services' cores."
        )
