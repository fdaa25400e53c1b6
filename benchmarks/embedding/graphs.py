"""Virtual network embedding in our words, and the file in which the benchmarks keep what they have measured."""

import json
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from bnp import Application, Dependency, Link, Network, Node, Service

Record = dict[str, Any]


class Graph(NamedTuple):
    """A physical network with its capacities, or a request with its demands."""

    cpu: Mapping[str, int]
    bandwidth: Mapping[tuple[str, str], int]

    def as_network(self, routing: str = "free") -> Network:
        """Each unit of bandwidth costs 1 on each link, and both directions share the capacity."""
        return Network(
            [Node(name, resources={"cpu": amount}) for name, amount in self.cpu.items()],
            [
                Link(ends, {"bandwidth": amount}, {}, {"bandwidth": 1}, "half")
                for ends, amount in self.bandwidth.items()
            ],
            routing=routing,
        )

    def as_application(self) -> Application:
        """No two of its services may share a node."""
        return Application(
            "request",
            [Service(name, {"cpu": amount}) for name, amount in self.cpu.items()],
            [Dependency(*ends, {"bandwidth": amount}) for ends, amount in self.bandwidth.items()],
            apart=[list(self.cpu)],
        )


class Records:
    """One line of JSON for each run. A run that the file already has is not made again."""

    def __init__(self, path: Path) -> None:
        self._path, self.folder = path, path.parent
        lines = path.read_text(encoding="utf-8").splitlines() if path.exists() else []
        self._known = {record["run"]: record for record in map(json.loads, lines)}

    def get(self, run: str, measure: Callable[[], Record]) -> Record:
        if run not in self._known:
            self._known[run] = {"run": run} | measure()
            self._path.parent.mkdir(parents=True, exist_ok=True)
            with self._path.open("a", encoding="utf-8") as file:
                file.write(json.dumps(self._known[run]) + "\n")
        return dict(self._known[run])
