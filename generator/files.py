"""The text of the generated files (§5.1.3, §5.2.3), and writing them."""

import json
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from bnp.errors import InputError
from bnp.io.files import write_atomic
from generator.application import Structure
from generator.load import Planted
from generator.network import Pair, Resources, Topology

Files = dict[str, str]
"""Text by path below the output folder."""


def topology_text(topology: Topology) -> str:
    """Give a network's topology file."""
    routes = (f"{route[0]} {route[-1]} : {_row(route)}" for row in topology.routes for route in row)
    return _lines([str(len(topology.costs)), _pairs(topology.links), _row(topology.costs), *routes])


def structure_text(structure: Structure) -> str:
    """Give an application's topology file."""
    return _lines([str(len(structure.types)), _pairs(structure.arcs)])


def resources_text(resources: Resources) -> str:
    """Give the resources file of a network or an application."""
    lines = ["core", _row(resources.cores), "has_camera", _row(resources.camera), "has_gpu", _row(resources.gpu)]
    for name, values in (("bandwidth", resources.bandwidth), ("latency", resources.latency)):
        lines += [name, *(f"{a},{b} {value}" for (a, b), value in values.items())]
    return _lines(lines)


def instance_text(network: tuple[str, str], applications: Sequence[tuple[str, str]]) -> str:
    """Give the instance file that names these (topology, resources) files."""
    lines = ["[network]", f'topology = "{network[0]}"', f'resources = "{network[1]}"']
    for number, (topology, resources) in enumerate(applications):
        lines += ["", "[[applications]]", f'name = "app{number}"']
        lines += [f'topology = "{topology}"', f'resources = "{resources}"']
    return _lines(lines)


def planted_text(planted: Planted) -> str:
    """Give the solution file of a planted placement."""
    placement = {
        f"app{number}": {str(service): str(node) for service, node in enumerate(nodes)}
        for number, nodes in enumerate(planted.mappings)
    }
    return json.dumps({"status": "feasible", "cost": planted.cost, "placement": placement}, indent=2) + "\n"


def make_folder(folder: Path) -> None:
    """Create a folder and its parents, or say why not."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: cannot create this folder ({error.strerror}). Choose another -o.") from error


def write_files(folder: Path, files: Mapping[str, str]) -> None:
    """Write each file atomically, in order, so that an instance file appears only after the files it names."""
    for name, text in files.items():
        make_folder((folder / name).parent)
        write_atomic(folder / name, text)


def _row(values: Iterable[int]) -> str:
    return " ".join(map(str, values))


def _pairs(pairs: Iterable[Pair]) -> str:
    return " ".join(f"{a},{b}" for a, b in pairs)


def _lines(lines: Iterable[str]) -> str:
    return "\n".join(lines) + "\n"
