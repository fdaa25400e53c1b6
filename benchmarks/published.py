"""The thesis's instances and results, read from a clone of github.com/nemolino/master-thesis.

Only `solver/` and `computational_results/` are read. A log is a series of entries, each a line that starts with the
instance's id and one or two lines of outcome.
"""

import ast
import json
import math
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from bnp.errors import InputError
from bnp.io.files import write_atomic
from generator.dataset import density

Fields = dict[str, Any]


@dataclass(frozen=True, kw_only=True)
class Published:
    """One instance and what the thesis measured on it. What was not run, or not found, is None."""

    id: int
    nodes: int
    applications: int
    services: int
    network_files: tuple[Path, Path]
    application_files: tuple[tuple[Path, Path], ...]

    status: str = "infeasible"
    """Gurobi on the compact model after 30 minutes: optimal, feasible, unknown or infeasible."""
    cost: float | None = None
    bound: float | None = None
    seconds: float | None = None
    root_relaxation: float | None = None
    """None where it proved infeasibility. Nothing else was run on those instances."""
    root_seconds: float | None = None

    cg_status: str | None = None
    """bound; infeasible (an application has no mapping); or dummy (a dummy column stayed, which proves nothing)."""
    cg_bound: float | None = None
    """Stopped at a 0.1% gap, so the master LP's value is up to 1.001 times this."""
    cg_seconds: float | None = None
    cg_iterations: int | None = None
    cg_cost: float | None = None
    """The cost of the master LP's solution where it was integral. The heuristics then never ran."""
    semi_greedy_seconds: float | None = None

    dlrmp_cost: float | None = None
    dive_cost: float | None = None
    round_submip_cost: float | None = None
    dlrmp_seconds: float | None = None
    """The heuristic's own time, after column generation, whether it succeeded or not. Likewise below."""
    dive_seconds: float | None = None
    round_submip_seconds: float | None = None

    @property
    def density(self) -> float:
        """Services per node, in the classes of §6.1."""
        return density(self.services, self.nodes)

    @property
    def best_cost(self) -> float | None:
        """The cheapest placement that any published method found."""
        costs = (self.cost, self.cg_cost, self.dlrmp_cost, self.dive_cost, self.round_submip_cost)
        return min((cost for cost in costs if cost is not None), default=None)

    def write_instance(self, folder: Path) -> Path:
        """Write folder/NNN.toml, an instance file that names the published files, and return its path."""
        tables = [f"[network]\n{_names(self.network_files)}"]
        tables += [
            f'[[applications]]\nname = "app{number}"\n{_names(files)}'
            for number, files in enumerate(self.application_files)
        ]
        path = Path(folder) / f"{self.id:03}.toml"
        path.parent.mkdir(parents=True, exist_ok=True)
        write_atomic(path, "\n".join(tables))
        return path


def load(root: Path) -> dict[int, Published]:
    """Read every instance of the root relaxation's log, by id."""
    root = Path(root).resolve()
    readers: dict[str, Callable[[list[str]], Fields]] = {
        "RNR.txt": lambda lines: _instance(lines[0], root / "solver") | _root_relaxation(lines[1]),
        "COMPACT.txt": lambda lines: _compact(lines[1]),
        "CG.txt": lambda lines: _column_generation(lines[1]),
        "CG_HP.txt": lambda lines: {"semi_greedy_seconds": _column_generation(lines[1]).get("cg_seconds")},
        "DLRMP.txt": lambda lines: _heuristic("dlrmp", lines[2:]),
        "PD.txt": lambda lines: _heuristic("dive", lines[2:]),
        "R+S.txt": lambda lines: _round_submip(lines[2:]),
    }
    rows: dict[int, Fields] = {}
    for name, reader in readers.items():
        path = root / "computational_results" / "log_files" / name
        for number, lines in _entries(path).items():
            try:
                if name == "RNR.txt" or number in rows:
                    rows.setdefault(number, {}).update(reader(lines))
            except (ValueError, LookupError, SyntaxError, TypeError, OSError) as error:
                raise InputError(f"{path}: instance {number}: cannot read this entry ({error}).") from error
    return {number: Published(id=number, **rows[number]) for number in sorted(rows)}


def sample(rows: Mapping[int, Published] | Iterable[Published], count: int | None) -> list[Published]:
    """Pick `count` rows (None: all), in order of id and always the same ones.

    Each network size gets its share, at even steps through its instances ordered by services.
    """
    given = rows.values() if isinstance(rows, Mapping) else rows
    ordered = sorted(given, key=lambda row: (row.nodes, row.services, row.id))
    if count is not None and count < len(ordered):
        # Midpoints of equal steps would hit the same place in every size whenever the count is a multiple of the
        # number of sizes, so the place within each step moves on by the golden ratio.
        edges = [step * len(ordered) // count for step in range(count + 1)] if count > 0 else []
        ordered = [
            ordered[edges[step] + int((0.5 + step * 0.618034) % 1 * (edges[step + 1] - edges[step]))]
            for step in range(count)
        ]
    return sorted(ordered, key=lambda row: row.id)


def _names(files: tuple[Path, Path]) -> str:
    topology, resources = (json.dumps(path.as_posix(), ensure_ascii=False) for path in files)
    return f"topology = {topology}\nresources = {resources}\n"


def _entries(path: Path) -> dict[int, list[str]]:
    try:
        text = path.read_text(encoding="utf-8-sig", errors="replace")
    except OSError as error:
        raise InputError(
            f"{path}: {error.strerror}. Give the top folder of a clone of github.com/nemolino/master-thesis."
        ) from error
    entries: dict[int, list[str]] = {}
    lines: list[str] = []
    for line in filter(None, map(str.strip, text.splitlines())):
        if start := re.match(r"(\d+) \d+ ", line):
            lines = entries[int(start[1])] = []
        lines.append(line)
    return entries


def _tuple(line: str) -> tuple[Any, ...]:
    """Read the Python tuple in a line. It may hold a bare inf."""
    return ast.literal_eval(re.sub(r"(?<=[ ,(])inf(?=[,)])", "None", line[line.index("(") : line.rindex(")") + 1]))


def _finite(value: float | str | None) -> float | None:
    return None if value is None or not math.isfinite(float(value)) else float(value)


def _count(topology: Path) -> int:
    with topology.open(encoding="utf-8-sig") as file:
        return int(file.readline())


def _instance(line: str, solver: Path) -> Fields:
    """Take the applications from the lists: the merged files that the logs also name may be absent."""
    topology, resources, _, _, topologies, configurations = _tuple(line)
    applications = tuple((solver / a, solver / b) for a, b in zip(topologies, configurations, strict=True))
    return {
        "nodes": _count(solver / topology),
        "applications": len(applications),
        "services": sum(_count(path) for path, _ in applications),
        "network_files": (solver / topology, solver / resources),
        "application_files": applications,
    }


def _root_relaxation(line: str) -> Fields:
    """Read `RNR (seconds, status, value)`, or words where presolving alone proved infeasibility."""
    if "(" not in line:
        return {}
    seconds, _, value = _tuple(line)
    known = {} if value is None else {"status": "unknown"}
    return {"root_seconds": seconds, "root_relaxation": _finite(value), **known}


def _compact(line: str) -> Fields:
    seconds, word, _, cost, bound = _tuple(line)
    cost = None if _finite(cost) is None else round(float(cost))
    if word == "OPTIMAL":
        return {"status": "optimal", "cost": cost, "bound": cost, "seconds": seconds}
    if word == "INFEASIBLE":
        return {"status": "infeasible", "seconds": seconds}
    status = "unknown" if cost is None else "feasible"
    return {"status": status, "cost": cost, "bound": _finite(bound), "seconds": seconds}


def _column_generation(line: str) -> Fields:
    """Read `GAP iterations bound seconds [cost]`, `INF_pricing` or `INF_dummy`."""
    word, *values = line.split()
    if word.startswith("INF"):
        return {"cg_status": "dummy" if word == "INF_dummy" else "infeasible"}
    return {
        "cg_status": "bound",
        "cg_iterations": int(values[0]),
        "cg_bound": float(values[1]),
        "cg_seconds": float(values[2]),
        "cg_cost": round(float(values[3])) if values[3:] else None,
    }


def _heuristic(name: str, lines: list[str]) -> Fields:
    """Read `..._success cost seconds` or `..._fail [cause] seconds`, if the heuristic ran."""
    if not lines:
        return {}
    words = lines[0].split()
    cost = round(float(words[1])) if words[0].endswith("_success") else None
    return {f"{name}_cost": cost, f"{name}_seconds": float(words[-1])}


def _round_submip(lines: list[str]) -> Fields:
    """Read `rounding_subMIPing seconds`, then the sub-MIP's run or the cause of failure. The seconds include it."""
    if not lines:
        return {}
    cost = _finite(_tuple(lines[0])[3]) if "(" in lines[0] else None
    return {
        "round_submip_cost": None if cost is None else round(cost),
        "round_submip_seconds": float(lines[0].split()[1]),
    }
