"""Shared parts on a port: python -m benchmarks.port [--seeds 1 2 3] [--seconds 10] [--write FILE]

Forty vehicles each need a detector and a tracker on a ring of twelve servers. A detector's model takes 6 GB of a
server's GPU memory once, and a tracker needs four times the CPU in the cloud. Most vehicles gather at one quay.
"""

import argparse
import random
from pathlib import Path

import bnp
from bnp import Application, Dependency, Instance, Link, Network, Node, ResourcesWhere, Service, SharedPart

_VEHICLES, _SERVERS, _QUAY = 40, 12, 3
_LARGE_SERVERS = {0, 2, 5, 7, 10}
_GPU_PER_VEHICLE = {"agv": 12, "fork": 16, "crane": 20}
"""By the type of vehicle, each of which has its own model."""


def port(seed: int) -> Instance:
    rng, ring = random.Random(seed), [f"e{number}" for number in range(_SERVERS)]
    nodes = [Node("cloud", resources={"cpu": float("inf")}, prices={"cpu": 2}, labels={"tier": "cloud"})]
    for number, name in enumerate(ring):
        price, *room = (140, 16, 150, 16) if number in _LARGE_SERVERS else (100, 8, 80, 8)
        resources = dict(zip(("cpu", "gpu", "vram"), room, strict=True))
        nodes.append(Node(name, resources=resources, fixed_cost=price, labels={"tier": "edge"}))
    links = [Link(ends, {"mbps": 500}, {"latency": 0.7}) for ends in zip(ring, [*ring[1:], ring[0]], strict=True)]
    links.append(Link((ring[0], "cloud"), {"mbps": 1000}, {"latency": 20}))
    applications = []
    for vehicle in (f"v{number}" for number in range(_VEHICLES)):
        model = rng.choice(list(_GPU_PER_VEHICLE))
        along = rng.gauss(_QUAY, 1) if rng.random() < 0.7 else rng.uniform(0, _SERVERS)
        rng.gauss(0, 1)  # across the ring, which does not change the nearest server
        nodes.append(Node(vehicle))
        links.append(Link((vehicle, ring[round(along) % _SERVERS]), {"mbps": 200}, {"latency": 4}))
        applications.append(_vision(vehicle, model))
    models = [SharedPart(name, {"vram": 6}, cost=10) for name in _GPU_PER_VEHICLE]
    return Instance(Network(nodes, links, route_by="latency"), applications, shared=models)


def _vision(vehicle: str, model: str) -> Application:
    in_the_cloud = ResourcesWhere({"tier": ["cloud"]}, {"cpu": 4})
    services = [
        Service("camera", nodes=[vehicle]),
        Service("detect", {"cpu": 1, "gpu": _GPU_PER_VEHICLE[model]}, select={"tier": ["edge"]}, uses=[model]),
        Service("track", {"cpu": 1}, select={"tier": ["edge", "cloud"]}, resources_where=[in_the_cloud]),
    ]
    video = Dependency("camera", "detect", {"mbps": 100}, {"latency": 10})
    return Application(vehicle, services, [video, Dependency("detect", "track", properties={"latency": 50})])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--seeds", type=int, nargs="+", default=[1, 2, 3])
    parser.add_argument("--seconds", type=float, default=10)
    parser.add_argument("--write", type=Path, metavar="FILE", help="write the first seed's instance, and solve nothing")
    arguments = parser.parse_args()
    if arguments.write:
        bnp.write(port(arguments.seeds[0]), arguments.write, computed_routes=False)
        return
    print("| Seed | Cost after 1 s | Cost | Found after | Bound | Gap | Seconds |\n|" + " --- |" * 7)
    for seed in arguments.seeds:
        result = bnp.solve(port(seed), time_limit=arguments.seconds, threads=2)
        costs = [(at, cost) for at, _, cost in result.history if cost is not None]
        early = min((cost for at, cost in costs if at <= 1), default=None)
        found = min((at for at, cost in costs if cost == result.cost), default=result.seconds)
        gap = "" if result.gap is None else f"{result.gap:.1%}"
        print(f"| {seed} | {early} | {result.cost} | {found:.1f} s | {result.bound} | {gap} | {result.seconds:.1f} |")


if __name__ == "__main__":
    main()
