"""Scenario files: a fixed network with its standing applications, a trace, what each vehicle brings, and the radio."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from bnp.errors import InputError
from bnp.formats.graphs.site_files import as_site_file
from bnp.formats.reader import instance_of, read_document
from bnp.formats.traces import Trace, as_trace
from bnp.formats.versions import ADDED
from bnp.io.files import PathLike, as_path, locate
from bnp.io.tables import INSTANCE_VERSION, VERSION_KEY, as_table, check_version, fields
from bnp.model import Instance
from bnp.model.names import as_name, as_tuple, place, quote, refuse_duplicates
from bnp.model.network import names_in, require_fixed_routing, require_on_links
from bnp.model.position import DEGREES, METRES
from bnp.simulation.fleet import OWN_NODE, VehicleKind, as_vehicle_kind
from bnp.simulation.radio import Radio, as_radio

_OWN_KEYS = ("trace", "vehicles", "radio")
_INSTANCE_KEYS = ("network", "applications", *ADDED[Instance])


@dataclass(frozen=True)
class Scenario:
    fixed: Instance
    """What is there at every step."""
    trace: Trace
    kinds: tuple[VehicleKind, ...]
    radios: tuple[Radio, ...]
    """In the order of preference."""
    files: tuple[Path, ...]
    """The inputs, which no output may replace."""
    latency: str | None
    """The link property that the figures report as latency."""


def read_scenario(path: PathLike) -> Scenario:
    """Read and check all but the trace, which is read as the steps are taken."""
    file = as_path(path)
    with place(file):
        document = as_table(read_document(file))
        check_version(document, INSTANCE_VERSION)
        table = fields(document, _OWN_KEYS, (VERSION_KEY, "instance", "latency", *_INSTANCE_KEYS))
        vehicles = _tables(table["vehicles"], "vehicles")
        fixed, named = _fixed(table, file.parent, vehicles)
        require_fixed_routing(fixed.network, "A simulation")
        nodes = fixed.network.nodes
        if any(node.name == OWN_NODE for node in nodes):
            raise InputError(f"the name {quote(OWN_NODE)} stands for an application's own vehicle. Rename that node")
        if not (positions := [node.position for node in nodes if node.position]):
            raise InputError("no node of the network has a position. Give one to each node that a radio reaches")
        with place("trace"):
            trace = as_trace(table["trace"], file.parent, METRES if "x" in positions[0] else DEGREES, positions)
        kinds, radios = [], []
        for number, entry in enumerate(vehicles, 1):
            with place(f"vehicles number {number}"):
                kinds.append(as_vehicle_kind(entry, file.parent, nodes))
        for number, entry in enumerate(_tables(table["radio"], "radio"), 1):
            with place(f"radio number {number}"):
                radios.append(as_radio(entry, nodes))
        inputs = (file, trace.file, *trace.parts.values(), *named)
        with place("latency"):
            latency = _latency(table.get("latency"), fixed, kinds, radios)
        scenario = Scenario(fixed, trace, tuple(kinds), tuple(radios), inputs, latency)
        _try_each_kind(scenario)
    return scenario


def _tables(given: object, key: str) -> tuple[Any, ...]:
    if not (listed := (given,) if isinstance(given, Mapping) else as_tuple(given, key)):
        raise InputError(f"{key} is empty. Give at least one table")
    return listed


def _fixed(table: dict[str, Any], folder: Path, vehicles: tuple[Any, ...]) -> tuple[Instance, list[Path]]:
    """Return the instance that stands in the scenario or in a file that it names, and the files that it comes from."""
    asking = (*vehicles, {"radio": table["radio"]})
    inline = {key: table[key] for key in _INSTANCE_KEYS if key in table}
    if "instance" not in table:
        if "network" not in table:
            raise InputError('give the "network", or name a file that has it as "instance"')
        return instance_of({"applications": []} | inline, folder, *asking), _sites(inline, folder)
    if inline:
        raise InputError(f'the key {quote(next(iter(inline)))} cannot be used with "instance". Remove one of them')
    with place("instance"):
        file = locate(folder, table["instance"])
    with place(file):
        document: dict[str, Any] = {"applications": []} | as_table(read_document(file))
        return instance_of(document, file.parent, *asking), [file, *_sites(document, file.parent)]


def _sites(document: dict[str, Any], folder: Path) -> list[Path]:
    sites = as_table(document["network"]).get("sites")
    return [] if sites is None else [as_site_file(sites, folder).path]


def _latency(given: object, fixed: Instance, kinds: list[VehicleKind], radios: list[Radio]) -> str | None:
    """By default it is the property called latency, or else the only sum that dependencies limit."""
    links = [*fixed.network.links, *(radio.link(OWN_NODE, radio.sites[0]) for radio in radios)]
    if given is not None:
        require_on_links(links, "properties", name := as_name(given, "the property"))
        if fixed.network.aggregate.get(name, "sum") != "sum":
            raise InputError(f"property {quote(name)} is not a sum along a route, so it is no latency")
        return name
    sums = [
        name
        for name in links[0].properties
        if fixed.network.aggregate.get(name, "sum") == "sum" and all(name in link.properties for link in links)
    ]
    applications = [*fixed.applications, *(each for kind in kinds for each in kind.applications)]
    limited = names_in((each for application in applications for each in application.dependencies), "properties")
    found = [name for name in sums if name.casefold() == "latency"] or [name for name in sums if name in limited]
    return found[0] if len(found) == 1 else None


def _try_each_kind(scenario: Scenario) -> None:
    """Build a world with each kind of vehicle on each radio, so that a slip shows now and not an hour into the run."""
    fixed = scenario.fixed
    for number, kind in enumerate(scenario.kinds, 1):
        with place(f"vehicles number {number}"):
            refuse_duplicates((application.name for application in kind.applications), "application")
        node, applications = kind.vehicle(OWN_NODE)
        for radio_number, radio in enumerate(scenario.radios, 1):
            link = radio.link(OWN_NODE, radio.sites[0])
            with (
                place(f"vehicles number {number} on radio number {radio_number}"),
                warnings.catch_warnings(action="ignore"),
            ):
                network = replace(fixed.network, nodes=[*fixed.network.nodes, node], links=[*fixed.network.links, link])
                Instance(network, applications, shared=fixed.shared)
