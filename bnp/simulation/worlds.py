"""The world of each step. What has not changed stays the same object, so that a planner knows it at a glance."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from bnp.formats.traces import Moment, Sighting
from bnp.io.notices import WarnOnce, warn
from bnp.model import Application, Instance, Link, Node
from bnp.model.names import place, quote, quoted_list
from bnp.simulation.fleet import VehicleKind, kind_of, type_names
from bnp.simulation.radio import Radio
from bnp.simulation.scenario import Scenario

_STEPS_BEFORE_CHECK = 30
"""After so many steps with vehicles, it is time to say if the trace does not seem to fit the scenario."""


@dataclass
class Vehicle:
    kind: VehicleKind
    node: Node
    applications: list[Application]
    radio: Radio | None = None
    links: dict[str, Link] = field(default_factory=dict)
    """By the name of the site."""


class Scene(NamedTuple):
    """One step before it is planned. The vehicles are those of the next scene too, so look at them before that."""

    seconds: int | float
    world: Instance
    vehicles: list[Vehicle]
    handovers: int
    """Vehicles that were there in the step before, with other links."""
    done: float | None


class Worlds:
    """Makes a scene of each moment of the trace, and warns of signs that the two do not belong together."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._fixed_names = {node.name for node in scenario.fixed.network.nodes}
        self._vehicles: dict[str, Vehicle] = {}
        self._listed_types = {each for kind in scenario.kinds for each in kind.types or ()}
        self._warn_once = WarnOnce()
        self._busy_steps = self._seen = self._arrived = self._in_range = 0

    def scenes(self, moments: Iterable[Moment]) -> Iterator[Scene]:
        for moment in moments:
            yield self._scene(moment)
        self._warn_of_mismatch()
        if self._listed_types and self._seen:
            warn(f"no vehicle of the trace has the type {quoted_list(sorted(self._listed_types))}")

    def _scene(self, moment: Moment) -> Scene:
        fixed, axes = self._scenario.fixed, self._scenario.trace.axes
        self._vehicles = {name: each for name, each in self._vehicles.items() if name in moment.vehicles}
        staying = len(self._vehicles)
        for name, sighting in moment.vehicles.items():
            if vehicle := self._vehicles.get(name) or self._arrival(name, sighting):
                vehicle.node = replace(vehicle.node, position={axes[0]: sighting.first, axes[1]: sighting.second})
                self._vehicles[name] = vehicle
        vehicles = list(self._vehicles.values())
        before = [vehicle.links for vehicle in vehicles[:staying]]
        self._connect(vehicles)
        handovers = sum(links.keys() != vehicle.links.keys() for links, vehicle in zip(before, vehicles, strict=False))
        self._count(vehicles, staying)
        with place(f"{self._scenario.trace.file}: at time {moment.seconds}"):
            network = replace(
                fixed.network,
                nodes=[*fixed.network.nodes, *(vehicle.node for vehicle in vehicles)],
                links=[*fixed.network.links, *(link for vehicle in vehicles for link in vehicle.links.values())],
            )
            brought = (application for vehicle in vehicles for application in vehicle.applications)
            world = replace(fixed, network=network, applications=[*fixed.applications, *brought])
        return Scene(moment.seconds, world, vehicles, handovers, moment.done)

    def _arrival(self, name: str, sighting: Sighting) -> Vehicle | None:
        where = f"{self._scenario.trace.file}: {sighting.where}: vehicle {quote(name)}"
        self._listed_types -= set(type_names(sighting.type))
        if (kind := kind_of(name, sighting.type, self._scenario.kinds)) is None:
            self._warn_once("type", f"{where} is left out, like all whose type ({quote(sighting.type)}) is not listed")
            return None
        if name in self._fixed_names:
            name = f"{name}#vehicle"
            self._warn_once("name", f"{where} has the name of a node, so it is called {quote(name)}, and others alike")
        return Vehicle(kind, *kind.vehicle(name))

    def _connect(self, waiting: Sequence[Vehicle]) -> None:
        """Give each vehicle the links of the first radio that reaches a site."""
        for radio in self._scenario.radios:
            reached = radio.reached([each.node.position or {} for each in waiting], [each.links for each in waiting])
            for vehicle, sites in zip(waiting, reached, strict=True):
                if sites:
                    kept = vehicle.links if vehicle.radio is radio else {}
                    vehicle.links = {
                        each.name: kept.get(each.name) or radio.link(vehicle.node.name, each) for each in sites
                    }
                    vehicle.radio = radio
            waiting = [vehicle for vehicle, sites in zip(waiting, reached, strict=True) if not sites]
        for vehicle in waiting:
            vehicle.radio, vehicle.links = None, {}

    def _count(self, vehicles: list[Vehicle], staying: int) -> None:
        self._busy_steps += bool(vehicles)
        self._seen += len(vehicles)
        self._arrived += len(vehicles) - staying
        self._in_range += sum(bool(each.radio and not each.radio.reaches_all) for each in vehicles)
        if vehicles and self._busy_steps == _STEPS_BEFORE_CHECK:
            self._warn_of_mismatch()

    def _warn_of_mismatch(self) -> None:
        if self._seen and not self._in_range and not all(radio.reaches_all for radio in self._scenario.radios):
            self._warn_once(
                "range",
                "so far no vehicle has come within range of a site. "
                "Do the trace and the network have the same origin, unit and order of coordinates?",
            )
        if self._busy_steps >= 10 and self._arrived > self._seen / 2:
            self._warn_once(
                "short stays",
                "most vehicles are gone after one step. If they report at different times, give the trace a step "
                "that is as long as the time between two reports, or a linger. If a vehicle's name changes from row "
                "to row, name the right column in its columns",
            )
