"""The public data as instances."""

import csv
import json
import math
import random
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from bnp import Application, Dependency, Instance, Link, Network, Node, Service

NODE_COST, MOVE_COST = 1000, 1
_WHOLE = 10**8
"""ByteDance gives amounts as fractions of the cluster. Demands are rounded down to this many parts, capacities up."""
_ENDED = 0.25


class Published(NamedTuple):
    optimum: int
    best_heuristic: int


def bytedance(path: Path, seed: int, max_moves: int | None) -> Instance:
    """Read a cluster of github.com/bytedance/Service-Affinity-Scheduling, without its traffic.

    With any seed but 0, each container has ended with a chance of a quarter.
    """
    cluster, draw = json.loads(path.read_text(encoding="utf-8")), random.Random(seed)
    nodes, applications, machine_of = [], [], dict[str, str]()
    for number, machine in enumerate(cluster["MachineList"]):
        room = {"cpu": math.ceil(machine["TotalCPU"] * _WHOLE), "ram": math.ceil(machine["TotalMem"] * _WHOLE)}
        nodes.append(Node(f"m{number}", 0, room, fixed_cost=NODE_COST))
        machine_of.update((container, nodes[-1].name) for container in machine["InitialDeployingContainers"])
    for each in cluster["ServiceList"]:
        running = [machine_of[name] for name in each["ContainerList"] if seed == 0 or draw.random() > _ENDED]
        needs = {"cpu": math.floor(each["RequestCPU"] * _WHOLE), "ram": math.floor(each["RequestMem"] * _WHOLE)}
        if running:
            service = Service(each["Service"], needs, replicas=len(running), current=running, migration_cost=MOVE_COST)
            applications.append(Application(service.name, [service]))
    return Instance(Network(nodes), applications, max_moves=max_moves)


def bytedance_traffic(path: Path) -> Instance:
    """Read the same cluster with free machines and moves. Each millionth of its traffic costs 1 between machines."""
    cluster = bytedance(path, seed=0, max_moves=None)
    machines = [replace(node, fixed_cost=0) for node in cluster.network.nodes]
    links = [Link((node.name, "switch"), {"traffic": math.inf}, prices={"traffic": 0.5}) for node in machines]
    services = [replace(each.services[0], migration_cost=0) for each in cluster.applications]
    dependencies = [
        Dependency(each["Service1"], each["Service2"], {"traffic": round(each["Traffic"] * 10**6)}, pairing="matched")
        for each in json.loads(path.read_text(encoding="utf-8"))["TrafficList"]
    ]
    return Instance(Network([*machines, Node("switch")], links), [Application("all", services, dependencies)])


def vector_packing(path: Path) -> Instance:
    """Read a .vbp file: the number of dimensions, a bin's capacities, the number of items, and each with its count.

    A bin costs 1. There are as many as first fit needs, taking the items in the file's order.
    """
    dimensions, *numbers = map(int, path.read_text(encoding="utf-8").split())
    names, capacity = [f"r{k}" for k in range(dimensions)], numbers[:dimensions]
    applications: list[Application] = []
    loads: list[list[int]] = []
    for start in range(dimensions + 1, len(numbers), dimensions + 1):
        *sizes, count = numbers[start : start + dimensions + 1]
        service = Service("s", dict(zip(names, sizes, strict=True)), replicas=count)
        applications.append(Application(f"a{len(applications)}", [service]))
        for _ in range(count):
            _first_fit(loads, sizes, capacity)
    nodes = [Node(f"n{k}", 0, dict(zip(names, capacity, strict=True)), fixed_cost=1) for k in range(len(loads))]
    return Instance(Network(nodes), applications)


def _first_fit(loads: list[list[int]], sizes: list[int], capacity: list[int]) -> None:
    for number, load in enumerate(loads):
        fuller = [used + size for used, size in zip(load, sizes, strict=True)]
        if all(used <= most for used, most in zip(fuller, capacity, strict=True)):
            loads[number] = fuller
            return
    loads.append(sizes)


def published(path: Path) -> dict[str, Published]:
    """Read a table with the columns name, optimum and best_heuristic."""
    with path.open(encoding="utf-8", newline="") as file:
        return {row["name"]: Published(int(row["optimum"]), int(row["best_heuristic"])) for row in csv.DictReader(file)}
