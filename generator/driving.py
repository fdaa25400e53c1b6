"""`python -m generator trace | scenario`: seeded traffic in a grid of streets, and a town for it to drive through."""

import argparse
import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from bnp.errors import InputError
from bnp.io.files import write_atomic
from generator.files import make_folder, write_files
from generator.parameters import require
from generator.stream import Stream

BLOCK, SECONDS_PER_STEP = 200, 4
"""The metres between two crossings, and the time between two rows of a vehicle."""
_STRIDES = (25, 40, 50)
"""The metres that a vehicle may drive in a step. Each divides a block."""
_HEADINGS = ((1, 0), (0, 1), (-1, 0), (0, -1))
_MOST_VEHICLES, _MOST_SITES, _MOST_ROWS = 20_000, 5_000, 5_000_000

_SCENARIO = """\
[network]
sites = "sites.csv"
nodes = [{ name = "cloud", cost = 5, resources = { cpu = inf } }]
uplinks = [
  { from = { kind = "mast" }, to = { kind = "hub" }, resources = { mbps = 60 }, properties = { latency = 3 } },
  { from = { kind = "hub" }, to = "cloud", resources = { mbps = 150 }, properties = { latency = 20 } },
]

[trace]
file = "trace.csv"

[[radio]]
reaches = { kind = "mast" }
range = 500
margin = 30
resources = { mbps = 50 }
properties = { latency = 3 }
"""
_VEHICLE_KIND = """
[[vehicles]]
cost = 100
resources = {{ cpu = {on_board} }}

[[vehicles.applications]]
name = "assist"
rejection_cost = {rejection}
drop_cost = 200
services = [
  {{ name = "film", nodes = ["vehicle"], resources = {{ cpu = 1 }} }},
  {{ name = "detect", resources = {{ cpu = {cpu} }}, migration_cost = 10 }},
  {{ name = "store", resources = {{ cpu = 1 }}, migration_cost = 10 }},
]
dependencies = [
  {{ from = "film", to = "detect", resources = {{ mbps = {mbps} }}, properties = {{ latency = {latency} }} }},
  {{ from = "detect", to = "store", resources = {{ mbps = 3 }}, properties = {{ latency = 60 }} }},
]
"""
_KINDS = (
    {"on_board": 2, "rejection": 500, "cpu": 4, "mbps": 20, "latency": 6},
    {"on_board": 4, "rejection": 800, "cpu": 3, "mbps": 12, "latency": 6},
    {"on_board": 1, "rejection": 400, "cpu": 2, "mbps": 25, "latency": 30},
)


@dataclass
class _Car:
    name: str
    x: int
    y: int
    stride: int
    heading: tuple[int, int] = (0, 0)


def trace_lines(vehicles: int, steps: int, blocks: int, stay: float, seed: int) -> Iterator[str]:
    """A vehicle turns at random at each crossing, but never back. One that leaves makes way for a new one."""
    stream, numbers, side = Stream(seed, "trace"), itertools.count(), blocks * BLOCK

    def newcomer() -> _Car:
        x, y = (BLOCK * stream.integer(0, blocks) for _ in "xy")
        return _Car(f"car-{next(numbers)}", x, y, stream.choice(_STRIDES))

    yield "time,vehicle,x,y\n"
    cars = [newcomer() for _ in range(vehicles)]
    for step in range(steps):
        for car in cars:
            yield f"{step * SECONDS_PER_STEP},{car.name},{car.x},{car.y}\n"
            if car.x % BLOCK == car.y % BLOCK == 0:
                ways = [(x, y) for x, y in _HEADINGS if 0 <= car.x + x <= side and 0 <= car.y + y <= side]
                car.heading = stream.choice([(x, y) for x, y in ways if (-x, -y) != car.heading])
            car.x, car.y = car.x + car.stride * car.heading[0], car.y + car.stride * car.heading[1]
        cars = [newcomer() if stream.flag(1 / stay) else car for car in cars]


def site_lines(masts: int, blocks: int, seed: int) -> Iterator[str]:
    """Masts stand anywhere in the town, with a hub for each ten."""
    stream = Stream(seed, "sites")
    yield "name,kind,x,y,cost,cpu\n"
    for kind, count, costs, cpus in (("mast", masts, (25, 40), (8, 12, 16)), ("hub", -(-masts // 10), (12, 20), (40,))):
        for number in range(count):
            x, y = (stream.integer(0, blocks * BLOCK) for _ in "xy")
            yield f"{kind}-{number},{kind},{x},{y},{stream.integer(*costs)},{stream.choice(cpus)}\n"


def add_trace_command(command: argparse.ArgumentParser) -> None:
    _add_traffic(command)
    command.add_argument("--blocks", type=int, default=5, metavar="B", help="of 200 m along each side (default: 5)")
    command.add_argument("-o", "--output", type=Path, required=True, metavar="FILE", help="the CSV file to write")
    command.set_defaults(write=_write_trace)


def add_scenario_command(command: argparse.ArgumentParser) -> None:
    _add_traffic(command)
    command.add_argument("--sites", type=int, required=True, metavar="M", help="masts in the town")
    command.add_argument("--town-seed", type=int, default=0, metavar="T", help="the seed of the sites (default: 0)")
    command.add_argument("-o", "--output", type=Path, required=True, metavar="DIR", help="the folder to write")
    command.set_defaults(write=_write_scenario)


def _add_traffic(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add("--vehicles", type=int, required=True, metavar="N", help="how many are there at each step")
    add("--steps", type=int, default=60, metavar="K", help="4 s apart (default: 60)")
    add("--stay", type=float, default=30, metavar="K", help="the mean steps of a vehicle's stay, or inf (default: 30)")
    add("--seed", type=int, default=0, metavar="S", help="the seed of the traffic (default: 0)")


def _trace_text(args: argparse.Namespace, blocks: int) -> str:
    require("--vehicles", args.vehicles, 1, _MOST_VEHICLES)
    require("--steps", args.steps, 1, _MOST_ROWS // args.vehicles)
    if not args.stay >= 1:
        raise InputError(f"--stay: {args.stay} is no number of steps. Give 1 or more.")
    return "".join(trace_lines(args.vehicles, args.steps, blocks, args.stay, args.seed))


def _write_trace(args: argparse.Namespace) -> str:
    require("--blocks", args.blocks, 1, 10_000)
    text = _trace_text(args, args.blocks)
    make_folder(args.output.parent)
    write_atomic(args.output, text)
    return str(args.output)


def _write_scenario(args: argparse.Namespace) -> str:
    require("--sites", args.sites, 1, _MOST_SITES)
    blocks = math.ceil(1.5 * math.sqrt(args.sites))
    files = {
        "trace.csv": _trace_text(args, blocks),
        "sites.csv": "".join(site_lines(args.sites, blocks, args.town_seed)),
        "scenario.toml": _SCENARIO + "".join(_VEHICLE_KIND.format(**kind) for kind in _KINDS),
    }
    write_files(args.output, files)
    return f"{len(files)} files to {args.output}"
