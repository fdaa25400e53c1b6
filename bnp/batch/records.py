"""What a batch keeps on disk: NAME.json for each instance, and results.csv."""

import csv
import hashlib
import io
import json
import math
from collections.abc import Iterable
from dataclasses import asdict, astuple, dataclass, fields, is_dataclass
from pathlib import Path
from typing import Any

import numpy as np

from bnp.formats import result_json
from bnp.formats.versions import ADDED, additions
from bnp.model import Instance, Result
from bnp.options import Options
from bnp.report.console_text import visible

_REVISION = 3
"""Tells apart the records that have no version. Those of 0.1.0 have no revision, and those of 0.2.0 have 2."""


@dataclass(frozen=True)
class Row:
    """A line of results.csv. Besides a result's, the status may be "error", or "pending" for one not yet run."""

    name: str
    status: str
    cost: float | None = None
    bound: float | None = None
    gap: float | None = None
    seconds: float | None = None
    method: str | None = None
    finished: bool | None = None
    message: str | None = None
    version: str | None = None

    @classmethod
    def of(cls, name: str, result: Result, message: str | None = None) -> "Row":
        numbers = (result.cost, result.bound, result.gap, round(result.seconds, 3))
        return cls(
            name, result.status, *numbers, result.method, result.finished, message or result.reason, result.version
        )


def csv_text(rows: Iterable[Any], kind: type = Row) -> str:
    """`kind` is the dataclass of the rows."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(field.name for field in fields(kind))
    writer.writerows(map(_cell, astuple(row)) for row in rows)
    return text.getvalue()


def _cell(value: object) -> object:
    """A spreadsheet runs a cell that starts like a formula, unless an apostrophe comes first."""
    if isinstance(value, bool):
        return json.dumps(value)
    if not isinstance(value, str):
        return value
    text = visible(value)
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text


def stamp_of(instance: Instance, options: Options) -> dict[str, Any]:
    """Identify a run by its options and by the instance as read, which covers every file that went into it."""
    digest = hashlib.sha256(json.dumps(instance, default=_plain).encode()).hexdigest()
    return {"options": _plain_options(options), "input": digest, "complete": True, "revision": _REVISION}


def is_same_run(record: dict[str, Any], stamp: dict[str, Any]) -> bool:
    """Tell whether a saved record is of a complete run with this stamp. Options that it lacks had their default."""
    saved = record.get("batch")
    if not isinstance(saved, dict) or not isinstance(saved.get("options"), dict):
        return False
    return saved | {"options": _plain_options(Options()) | saved["options"], "revision": _REVISION} == stamp


def doubt_about(record: dict[str, Any], instance: Instance) -> str | None:
    """Say why a saved result is solved again, if the release that wrote it could make a false claim about it."""
    revision, method = record["batch"].get("revision", 1), record.get("method")
    if revision == 1 and method == "compact" and record.get("cost") is not None:  # it could take its cost for a bound
        return "Results of bnp 0.1.0's --method compact are solved again: their bounds may be false."
    if revision == 2 and method == "bnp" and instance.max_moves is not None:  # it split such instances wrongly
        return "Results of bnp 0.2.0 with max_moves are solved again: their proofs may be false."
    return None


def _plain_options(options: Options) -> dict[str, Any]:
    given = {name: "inf" if value == math.inf else value for name, value in asdict(options).items()}
    return given | {"enable": sorted(set(options.enable)), "disable": sorted(set(options.disable))}


def _plain(value: Any) -> object:
    if is_dataclass(value):
        # Later fields count only where they are used, so that a batch from an earlier release resumes.
        later, used = ADDED.get(type(value), {}), additions(value)
        used.pop("position", None)  # it changes no answer
        first = [getattr(value, field.name) for field in fields(value) if field.compare and field.name not in later]
        return [*first, used] if used else first
    if isinstance(value, np.ndarray):
        return hashlib.sha256(value.tobytes()).hexdigest()
    return str(value)


def record_text(result: Result, stamp: dict[str, Any]) -> str:
    """A solution file with its stamp inside, so that one atomic write saves both."""
    fields_of_result = result_json(result).rstrip().removesuffix("}").rstrip()
    return f'{fields_of_result},\n  "batch": {json.dumps(stamp)}\n}}\n'


def load_record(path: Path) -> dict[str, Any]:
    """Return what a NAME.json holds. One that is missing or damaged holds nothing, and its instance runs again."""
    try:
        record = json.loads(path.read_bytes())
    except (OSError, ValueError, RecursionError):
        return {}
    return record if isinstance(record, dict) else {}
