"""A city's public files as one instance for each second.

The model is that of Cohen, Chiasserini, Giaccone and Scalosub (arXiv 2202.08903), and the files are from
github.com/ofanan/SFC_migration. Each vehicle has one service, which runs on the vehicle's mast or on one of the data
centres above it. Those form a tree, in which a higher level has more CPU and sells it more cheaply.
"""

import gzip
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path

from bnp import Application, InputError, Instance, Link, Network, Node, Service

CITIES = ("luxembourg", "monaco")
MIGRATION_COST = 600

_LEVELS = 6
"""The masts are level 0. Level 1 has a data centre for each cell, and each further level one for four of the last."""
_COST_PER_LEVEL = 6
_CPU = 17
_URGENT_IN_TEN = 3
_HIGHEST_URGENT_LEVEL = 2
_URGENT_CPU_THERE = 19
"""An urgent service makes up for the longer way with more CPU. So that level has a resource of its own, "cpu2"."""


@dataclass
class Second:
    """What happens in one second of a trace. Vehicles and masts are numbers."""

    left: list[int] = field(default_factory=list)
    arrived: dict[int, int] = field(default_factory=dict)
    moved: dict[int, int] = field(default_factory=dict)


def worlds(folder: Path, city: str, mast_cpu: int) -> Iterator[Instance]:
    """Yield the instance of each second. All share one network, and the applications that have not changed."""
    cells = read_cells(folder / f"{city}.poa2cell")
    above = {mast: _nodes_above(mast, cell) for mast, cell in cells.items()}
    network = _network(list(above.values()), mast_cpu)
    applications: dict[int, Application] = {}
    for number, second in enumerate(read_trace(trace_file(folder, city))):
        for vehicle in second.left:
            del applications[vehicle]
        for vehicle, mast in second.arrived.items():  # a number is used again, for another vehicle
            applications[vehicle] = Application(f"vehicle-{vehicle}-{number}", [_service(vehicle, above[mast])])
        for vehicle, mast in second.moved.items():
            applications[vehicle] = Application(applications[vehicle].name, [_service(vehicle, above[mast])])
        yield Instance(network, list(applications.values()))


def trace_file(folder: Path, city: str) -> Path:
    """The trace may be compressed."""
    plain = folder / f"{city}.poa"
    return plain if plain.exists() else folder / f"{city}.poa.gz"


def read_cells(path: Path) -> dict[int, int]:
    """Return the cell of each mast."""
    cells = {}
    for number, line in _lines(path):
        if not (match := re.fullmatch(r"(\d+)\s+(\d+)", line)):
            raise InputError(f"{path}, line {number}: expected the numbers of a mast and of its cell")
        cells[int(match[1])] = int(match[2])
    return cells


def read_trace(path: Path) -> list[Second]:
    seconds: list[Second] = []
    for number, line in _lines(path):
        heading, _, rest = line.partition(":")
        numbers = [int(each) for each in re.findall(r"\d+", rest)]
        if line.startswith("t ="):
            seconds.append(Second())
        elif seconds and heading == "usrs_that_left":
            seconds[-1].left += numbers
        elif seconds and heading in ("new_usrs", "old_usrs") and len(numbers) % 2 == 0:
            masts = seconds[-1].arrived if heading == "new_usrs" else seconds[-1].moved
            masts.update(zip(numbers[::2], numbers[1::2], strict=True))
        else:
            raise InputError(f"{path}, line {number}: expected a time, or the vehicles that left, arrived or moved")
    return seconds


def _lines(path: Path) -> Iterator[tuple[int, str]]:
    """Yield the lines that are neither blank nor comments, with their numbers."""
    content = gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()
    for number, line in enumerate(map(str.strip, content.decode().splitlines()), 1):
        if line and not line.startswith("//"):
            yield number, line


def _nodes_above(mast: int, cell: int) -> list[str]:
    """Return the mast's node and the data centres above it, by level."""
    names = [f"mast-{mast}"]
    for level in range(1, _LEVELS):
        names.append(f"centre-{level}-{cell}")
        cell //= 4
    return names


def _network(branches: list[list[str]], mast_cpu: int) -> Network:
    nodes: dict[str, Node] = {}
    for branch in branches:
        nodes |= {name: _node(name, level, mast_cpu) for level, name in enumerate(branch) if name not in nodes}
    links = dict.fromkeys(ends for branch in branches for ends in pairwise(branch))
    return Network(list(nodes.values()), [Link(ends) for ends in links])


def _node(name: str, level: int, mast_cpu: int) -> Node:
    """The capacity grows by a mast's with each level, and the price halves, down to 1 at the top."""
    limited, unlimited = ("cpu2", "cpu") if level == _HIGHEST_URGENT_LEVEL else ("cpu", "cpu2")
    resources = {limited: mast_cpu * (level + 1), unlimited: math.inf}
    return Node(name, _COST_PER_LEVEL * level, resources, prices={limited: 2 ** (_LEVELS - 1) // 2**level})


def _service(vehicle: int, branch: list[str]) -> Service:
    if vehicle % 10 < _URGENT_IN_TEN:
        return Service("chain", {"cpu": _CPU, "cpu2": _URGENT_CPU_THERE}, nodes=branch[: _HIGHEST_URGENT_LEVEL + 1])
    return Service("chain", {"cpu": _CPU, "cpu2": _CPU}, nodes=branch)
