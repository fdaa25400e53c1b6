"""What `bnp serve` adds to the planner's own time for a step, and its memory over many lines. It needs Linux."""

import argparse
import gc
import json
import re
import statistics
import subprocess
import sys
import time
from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import Any

from benchmarks.planner.worlds import streets
from benchmarks.tables import table
from bnp import Application, Instance, Link, Node, Planner, Result
from bnp.planning.server import Server

_REPORTS = 10


def _table_of(part: Node | Link | Application) -> dict[str, Any]:
    """Only the fields that `streets` uses."""
    if isinstance(part, Node):
        return {"name": part.name, "cost": part.cost, "resources": part.resources}
    if isinstance(part, Link):
        return {"ends": part.ends, "resources": part.resources, "properties": part.properties}
    services = [
        {"name": each.name, "resources": each.resources} | ({"nodes": each.nodes} if each.nodes else {})
        for each in part.services
    ]
    dependencies = [
        {"from": each.source, "to": each.target, "resources": each.resources, "properties": each.properties}
        for each in part.dependencies
    ]
    return {
        "name": part.name,
        "rejection_cost": part.rejection_cost,
        "services": services,
        "dependencies": dependencies,
    }


def requests(worlds: Iterator[Instance]) -> Iterator[bytes]:
    """Every request is an update, the first one too."""
    before: dict[str, dict[Any, Any]] = {"nodes": {}, "links": {}, "applications": {}}
    for world in worlds:
        now: dict[str, dict[Any, Any]] = {
            "nodes": {each.name: each for each in world.network.nodes},
            "links": {each.ends: each for each in world.network.links},
            "applications": {each.name: each for each in world.applications},
        }
        update = {kind: [_table_of(part) for key, part in now[kind].items() if key not in before[kind]] for kind in now}
        remove = {kind: [key for key in before[kind] if key not in now[kind]] for kind in now}
        yield json.dumps({"update": update, "remove": remove}).encode() + b"\n"
        before = now


def _street_requests(vehicles: int) -> Iterator[bytes]:
    return requests(streets(max(2, vehicles * 125 // 370), vehicles, seed=1))


class _TimedPlanner(Planner):
    seconds = 0.0

    def replan(self, *arguments: Any, **options: Any) -> Result:
        started = time.process_time()
        result = super().replan(*arguments, **options)
        self.seconds = time.process_time() - started
        return result


def _megabytes(pid: int) -> int:
    found = re.search(r"VmRSS:\s*(\d+) kB", Path(f"/proc/{pid}/status").read_text())
    assert found
    return int(found[1]) // 1024


def added_cpu_time(vehicles: int, lines: int, time_limit: float) -> float:
    """Return the median CPU seconds of an answer outside `Planner.replan`, in this process."""
    gc.set_threshold(100_000)  # as the command does
    planner, added = _TimedPlanner(migration_cost=10, threads=1, time_limit=time_limit), []
    server = Server(planner)
    for request in islice(_street_requests(vehicles), lines):
        started = time.process_time()
        server.answer(request)
        added.append(time.process_time() - started - planner.seconds)
    return statistics.median(added)


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.online.serve", description=__doc__)
    parser.add_argument("--lines", type=int, default=10_000, metavar="N", help="(default: 10000)")
    parser.add_argument("--time-limit", default="0.05", metavar="S", help="of a step (default: 0.05)")
    parser.add_argument("--vehicles", type=int, default=370, metavar="N", help="(default: 370, on 125 sites)")
    given = parser.parse_args(argv)
    command = [sys.executable, "-m", "bnp", "serve", "--migration-cost", "10", "--threads", "1", "--time-limit"]
    rows, added, own = [], [], []
    with subprocess.Popen([*command, given.time_limit], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as server:
        assert server.stdin and server.stdout
        for number, request in enumerate(islice(_street_requests(given.vehicles), given.lines), 1):
            sent = time.perf_counter()
            server.stdin.write(request)
            server.stdin.flush()
            line = server.stdout.readline()
            seconds = time.perf_counter() - sent
            if "error" in (answer := json.loads(line)):
                sys.exit(answer["error"])
            own.append(1000 * (answer["seconds"] - answer["timings"]["reading"]))
            added.append(1000 * seconds - own[-1])
            if number % max(1, given.lines // _REPORTS) == 0:
                times = {
                    "Until the result, ms": statistics.median(own),
                    "Rest of the round trip, ms": statistics.median(added),
                }
                rows.append(
                    {"Lines": number, **{k: f"{v:.1f}" for k, v in times.items()}, "MB": _megabytes(server.pid)}
                )
                print(rows[-1], file=sys.stderr, flush=True)
                added, own = [], []
    print(table(rows))
    seconds = added_cpu_time(given.vehicles, 200, float(given.time_limit))
    print(f"CPU time outside the planner: {1000 * seconds:.1f} ms a step")
    return 0


if __name__ == "__main__":
    sys.exit(main())
