"""What the report keeps of a run, in memory that does not grow with its length.

When a store is full, it is thinned to half: every other frame goes, and neighbouring points of the series merge.
"""

import json
from collections import Counter
from typing import NamedTuple

import numpy as np

from bnp.report.console_text import visible
from bnp.report.html.drawing import NetworkFill
from bnp.report.html.loads import LEVELS
from bnp.simulation.figures import StepFigures
from bnp.simulation.outcome import StepOutcome
from bnp.simulation.scenario import Scenario
from bnp.simulation.worlds import Scene, Vehicle

STATES = {
    "served": "served",
    "moving": "a service has just moved",
    "refused": "rejected",
    "dropped": "just dropped",
    "unplanned": "without a plan",
}
"""CSS class -> what it says of a vehicle. Its worst application counts."""
SERIES = (
    "time",
    "cost",
    "bound",
    "vehicles",
    "rejections",
    "moves",
    "drops",
    "seconds",
    "gap",
    "mean_latency",
    "max_latency",
    "utilisation",
    "peak_link_utilisation",
)
_MOST_FRAMES = 1000
_MOST_BYTES = 8 * 2**20
_MOST_POINTS = 1000
_LEVEL = {name: str(k) for k, name in enumerate(LEVELS)}
_STATE = {name: k for k, name in enumerate(STATES)}


class Frame(NamedTuple):
    step: StepFigures
    coordinates: np.ndarray  # float[vehicles, 2]
    content: str
    """JSON, which takes a fraction of the room of its objects. See `Recording._content`."""


class Recording:
    def __init__(self, scenario: Scenario) -> None:
        self.frames: list[Frame] = []
        self.steps_per_frame = self.steps_per_point = 1
        self._fixed = scenario.fixed.network
        self._kinds = {id(kind): k for k, kind in enumerate(scenario.kinds)}
        self._bytes = self._steps = 0
        self._sums, self._counts = np.zeros((2, _MOST_POINTS, len(SERIES)))

    def add(self, scene: Scene, outcome: StepOutcome) -> None:
        self._add_point(outcome.step)
        if outcome.step.step % self.steps_per_frame:
            return
        positions = [tuple((vehicle.node.position or {}).values()) for vehicle in scene.vehicles]
        self.frames.append(Frame(outcome.step, np.array(positions).reshape(-1, 2), self._content(scene, outcome)))
        self._bytes += _size(self.frames[-1])
        while len(self.frames) > _MOST_FRAMES or (self._bytes > _MOST_BYTES and len(self.frames) > 2):
            self.frames, self.steps_per_frame = self.frames[::2], 2 * self.steps_per_frame
            self._bytes = sum(map(_size, self.frames))

    def series(self) -> dict[str, np.ndarray]:
        """Return the mean of each figure over each `steps_per_point` steps, with NaN where none of them has it."""
        points = -(-self._steps // self.steps_per_point)
        sums, counts = self._sums[:points], self._counts[:points]
        return dict(
            zip(SERIES, np.divide(sums, counts, out=np.full_like(sums, np.nan), where=counts > 0).T, strict=True)
        )

    def _add_point(self, step: StepFigures) -> None:
        if self._steps == _MOST_POINTS * self.steps_per_point:
            self.steps_per_point *= 2
            for store in (self._sums, self._counts):
                store[: _MOST_POINTS // 2], store[_MOST_POINTS // 2 :] = store[::2] + store[1::2], 0
        values = np.array([getattr(step, name) for name in SERIES], float)
        self._sums[self._steps // self.steps_per_point] += np.nan_to_num(values)
        self._counts[self._steps // self.steps_per_point] += ~np.isnan(values)
        self._steps += 1

    def _content(self, scene: Scene, outcome: StepOutcome) -> str:
        """`nodes` and `links` have a digit of LEVELS for each fixed one. Nodes are numbered as in the world.

        A vehicle is [name, kind, state, [[site, level of the link], ...], [host of each replica or null, ...]].
        """
        running = outcome.running
        hosted = Counter(node for hosts in running.values() for node in (hosts or {}).values())
        now = NetworkFill(outcome.usage, hosted)
        number = {node.name: k for k, node in enumerate(scene.world.network.nodes)}
        events = dict.fromkeys((change.application for change in outcome.changes.moved), "moving")
        events |= dict.fromkeys(outcome.rejected, "refused") | dict.fromkeys(outcome.dropped, "dropped")

        def entry(vehicle: Vehicle) -> list[object]:
            states = [_STATE[events.get(each.name, "served")] for each in vehicle.applications]
            state = _STATE["unplanned"] if outcome.result.placement is None else max(states, default=0)
            sites = [(number[site], int(_LEVEL[now.link_level(link.ends)])) for site, link in vehicle.links.items()]
            hosts = [
                number.get((running.get(application.name) or {}).get(name, ""))
                for application in vehicle.applications
                for service in application.services
                for name in service.names
            ]
            return [visible(vehicle.node.name), self._kinds[id(vehicle.kind)], state, sites, hosts]

        content = {
            "nodes": "".join(_LEVEL[now.node_level(node.name)] for node in self._fixed.nodes),
            "links": "".join(_LEVEL[now.link_level(link.ends)] for link in self._fixed.links),
            "vehicles": [entry(vehicle) for vehicle in scene.vehicles],
        }
        return json.dumps(content, separators=(",", ":"))


def _size(frame: Frame) -> int:
    return len(frame.content) + frame.coordinates.nbytes
