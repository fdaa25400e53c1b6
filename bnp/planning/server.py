"""The protocol of `bnp serve`: each line is a request in JSON, and gets one line as its answer. See docs/serve.md."""

import dataclasses
import json
import math
import time
from collections.abc import Callable, Iterator
from decimal import Decimal
from pathlib import Path
from typing import IO, Any

from bnp.errors import InputError, SolverError
from bnp.formats.reader import applications_of, instance_of, links_of, nodes_of
from bnp.formats.results import result_line
from bnp.io.notices import noting
from bnp.io.syntax import parse_json
from bnp.io.tables import as_table, fields
from bnp.model import Instance, Placement, Progress, Result, limits
from bnp.model.instance import as_placement
from bnp.model.names import as_tuple, place
from bnp.model.paths import as_paths
from bnp.options import Options
from bnp.planning.planner import REPLANNING, Planner
from bnp.planning.updates import Removal, Update, updated, with_known_parts

_REQUEST_KEYS = ("instance", "update", "remove", "current", "options", "id")
_PARTS = ("nodes", "links", "applications")
_SOLVER_OPTIONS = tuple(field.name for field in dataclasses.fields(Options))
_SKIPPED_BYTES = 2**20
"""The rest of an oversized line is read in pieces of this size."""


def request_lines(stream: IO[bytes]) -> Iterator[bytes | None]:
    """Yield each line as soon as it is whole, and None for one that is past the limit."""
    while line := stream.readline(limits.MAX_FILE_BYTES + 1):
        if len(line) <= limits.MAX_FILE_BYTES or line.endswith(b"\n"):
            yield line
            continue
        while line and not line.endswith(b"\n"):
            line = stream.readline(_SKIPPED_BYTES)
        yield None


class Server:
    """Answers requests with one planner. `first_progress` watches the first step, which may have to compile."""

    def __init__(self, planner: Planner, first_progress: Callable[[Progress], object] | None = None) -> None:
        self._planner, self._progress = planner, first_progress
        self._lines = 0

    def answer(self, line: bytes | None) -> str:
        """Return the answer, in ASCII and without a line break. After an error the planner is as it was."""
        started, self._lines = time.monotonic(), self._lines + 1
        head: dict[str, Any] = {}
        with noting() as warned:
            try:
                request = as_table(_parsed(line))
                if "id" in request:
                    head["id"] = _repeatable(request["id"])
                result = self._step(fields(request, (), _REQUEST_KEYS), started)
            except InputError as error:
                return json.dumps(head | {"error": f"line {self._lines}: {error}"})
            except Exception as error:
                cause = str(error) if isinstance(error, SolverError) else f"{type(error).__name__}: {error}"
                message = f"line {self._lines}: {cause}. This is a fault of bnp and proves nothing"
                return json.dumps(head | {"error": message, "fault": True})
        return result_line(result, head | ({"warnings": warned} if warned else {}))

    def _step(self, request: dict[str, Any], started: float) -> Result:
        with place("options"):
            options = _options(request.get("options", {}))
        if "current" in request:
            with place("current"):
                options["current"] = _running(request["current"])
        world = self._world(request)
        result = self._planner.replan(world, progress=self._progress, elapsed=time.monotonic() - started, **options)
        if result.placement is None and "current" in options:
            self._planner.placement = options["current"]
        self._progress = None
        return result

    def _world(self, request: dict[str, Any]) -> Instance:
        world = self._planner.world
        if "instance" in request:
            with place("instance"):
                world = with_known_parts(instance_of(request["instance"], Path()), world)
        if "update" in request or "remove" in request:
            with place("remove"):
                removal = Removal(**fields(request.get("remove", {}), (), _PARTS))
            with place("update"):
                update = _update(fields(request.get("update", {}), (), _PARTS), world)
            world = updated(world, removal, update)
        if world is None:
            raise InputError('there is no world yet. Send one as "instance"')
        return world


def _parsed(line: bytes | None) -> object:
    if line is None:
        raise InputError(f"the line is too long: the limit is {limits.MAX_FILE_BYTES / 2**20:g} MiB")
    try:
        text = line.decode("utf-8-sig")
    except UnicodeDecodeError as error:
        raise InputError(f"byte {error.start + 1} is not valid UTF-8") from None
    if not text.strip():
        raise InputError("the line is empty. To plan the same world again, send {}")
    try:
        return parse_json(text)
    except InputError as error:
        raise InputError(str(error).removeprefix("line 1: ").replace("end of the file", "end of the line")) from None


def _repeatable(identifier: object) -> object:
    """Return an id that `json.dumps` can write."""
    try:
        return json.loads(json.dumps(identifier, default=float, allow_nan=False))
    except ValueError:
        raise InputError("id: a number in it is not finite") from None


def _update(table: dict[str, Any], world: Instance | None) -> Update:
    nodes = nodes_of(table.get("nodes", ()))
    all_nodes = [*(world.network.nodes if world else ()), *nodes]
    applications = list(applications_of(table.get("applications", ()), Path(), all_nodes))
    return Update(nodes, links_of(table.get("links", ())), applications)


def _running(given: object) -> Placement | Result:
    """An earlier answer stands for its placement and paths. No placement has a text under "status"."""
    if isinstance(given, dict) and isinstance(given.get("status"), str):
        if given.get("placement") is None:
            raise InputError("this solution has no placement")
        paths = None if given.get("paths") is None else as_paths(given["paths"])
        return Result(status="feasible", placement=as_placement(given["placement"]), paths=paths)
    return as_placement(given)


def _options(given: object) -> dict[str, Any]:
    """Costs keep every digit. The solver's options are floats, and JSON has to write no limit as "inf"."""
    options = fields(given, (), (*REPLANNING, *_SOLVER_OPTIONS))
    for name in options.keys() - REPLANNING:
        if isinstance(value := options[name], Decimal):
            options[name] = float(value)
        elif value == "inf":
            options[name] = math.inf
        if name in ("enable", "disable") and not isinstance(value, str):
            options[name] = [str(device) for device in as_tuple(value, name)]
    return options
