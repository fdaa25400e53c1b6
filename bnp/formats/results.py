"""Solution files: a Result as strict JSON."""

import dataclasses
import json
import math
import numbers
import re
import warnings
from collections.abc import Callable
from decimal import Decimal
from typing import Any, get_args

import numpy as np

from bnp.errors import InputError, InputWarning
from bnp.io.files import PathLike, as_path
from bnp.io.syntax import parse_json
from bnp.io.tables import SOLUTION_VERSION, VERSION_KEY, as_table, check_version, fields
from bnp.io.text import read_text
from bnp.model.amounts import comma_hint
from bnp.model.instance import as_placement
from bnp.model.names import as_labels, as_name, as_tuple, describe, place, quote, unknown
from bnp.model.paths import as_paths
from bnp.model.result import BoughtNode, Change, Changes, Paths, Reroute, Result, Status

_RELEASE = re.compile(r"([0-9]{1,4})\.([0-9]{1,4})\.[0-9][0-9a-z.+]{0,30}")
_FIRST_RECORDED_RELEASE = (0, 4)
_ONE_LINE = ("history", "rounds")
_CHANGE_KEYS = ("application", "service", "from", "to")
_ENDS = {"started": ("to",), "moved": ("from", "to"), "stopped": ("from",)}
_PATH_KEYS = ("from", "to", "nodes")
_REROUTE_KEYS = ("application", "from", "to", "before", "nodes")


def result_json(result: Result) -> str:
    """Return the text of a result's solution file: JSON, with null for whatever is not known or not finite."""
    lines = [f'  "{key}": ' + _value_json(key, value).replace("\n", "\n  ") for key, value in _table(result).items()]
    return "{\n" + ",\n".join(lines) + "\n}\n"


def result_line(result: Result, head: dict[str, Any]) -> str:
    """Return the same JSON on one line, after the keys of `head`."""
    table = dict(head)
    for key, value in _table(result).items():
        is_plain = key == "placement"  # it holds only names, and is most of the line
        table[key] = changes_table(value) if isinstance(value, Changes) else value if is_plain else _strict(value)
    return json.dumps(table, allow_nan=False, separators=(",", ":"))


def _table(result: Result) -> dict[str, Any]:
    table: dict[str, Any] = {VERSION_KEY: SOLUTION_VERSION, "version": result.version}
    table |= {field.name: getattr(result, field.name) for field in dataclasses.fields(result)}
    for key in ("stricter", "kubernetes"):
        if not table[key]:
            del table[key]
    if table.pop("paths") is not None:
        table["paths"] = _paths_table(result.paths or {})
    if result.shared is None:
        del table["shared"]
    for key in ("bought", "standby", "peak", "peak_bound", "capacity"):
        if table[key] is None:
            del table[key]
    for key in ("reason", "conflict"):
        if table[key] is None and result.status != "infeasible":
            del table[key]
    return table


def _paths_table(paths: Paths) -> dict[str, list[dict[str, Any]]]:
    return {name: [dict(zip(_PATH_KEYS, each, strict=True)) for each in listed] for name, listed in paths.items()}


def changes_table(changes: Changes) -> dict[str, list[dict[str, Any]]]:
    """The key "rerouted" is there only if something is."""
    table: dict[str, list[dict[str, Any]]] = {kind: list(map(change_table, getattr(changes, kind))) for kind in _ENDS}
    if changes.rerouted:
        table["rerouted"] = [dict(zip(_REROUTE_KEYS, each, strict=True)) for each in changes.rerouted]
    return table


def change_table(change: Change) -> dict[str, str]:
    """Return a change as files hold it. A start has no "from", and a stop no "to"."""
    return {key: name for key, name in zip(_CHANGE_KEYS, change, strict=True) if name is not None}


def _value_json(key: str, value: Any) -> str:
    if not isinstance(value, Changes) and (key != "paths" or not value):
        return json.dumps(_strict(value), allow_nan=False, indent=None if key in _ONE_LINE else 2)
    lists = []
    for kind, listed in (changes_table(value) if isinstance(value, Changes) else value).items():
        rows = ",".join(f"\n    {json.dumps(each)}" for each in listed)
        lists.append(f"  {json.dumps(kind)}: [{rows}\n  ]" if rows else f"  {json.dumps(kind)}: []")
    return "{\n" + ",\n".join(lists) + "\n}"


def _strict(value: Any) -> Any:
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, BoughtNode):
        value = vars(value)
    if isinstance(value, dict):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(item) for item in value]
    if isinstance(value, numbers.Real) and not isinstance(value, int):
        return float(value) if math.isfinite(value) else None
    return value


def read_result(path: PathLike) -> Result:
    """Read a solution file. Only "placement" is needed, and keys that other programs added are passed over."""
    file = as_path(path)
    with place(file):
        table = as_table(parse_json(read_text(file)))
        check_version(table, SOLUTION_VERSION)
        values = {}
        for key, convert in _FIELDS.items():
            if table.get(key) is not None:
                with place(key):
                    values[key] = convert(table[key])
        if "placement" not in table and values.get("status") not in ("infeasible", "unknown"):
            found = f" among {', '.join(map(quote, list(table)[:12]))}" if table else ""
            raise InputError(f'the key "placement" is missing{found}. Is this a solution file?')
        placement = None if table.get("placement") is None else as_placement(table["placement"])
        values.setdefault("status", "unknown" if placement is None else "feasible")
        version = _release(table.get("version"))
        return Result(placement=placement, paths=_paths(table.get("paths")), version=version, **values)


def _release(value: object) -> str | None:
    """Return the release that a file names. A value that no release wrote is another program's, and is passed over."""
    found = _RELEASE.fullmatch(value) if isinstance(value, str) else None
    return found[0] if found and (int(found[1]), int(found[2])) >= _FIRST_RECORDED_RELEASE else None


def _status(value: object) -> str:
    status = as_text(value).strip().lower()
    if status not in get_args(Status):
        raise InputError(unknown("status", status, get_args(Status)))
    return status


def as_text(value: object) -> str:
    if not isinstance(value, str):
        raise InputError(f"expected a text, not {describe(value)}")
    return value.encode("utf-8", "backslashreplace").decode()


def _flag(value: object) -> bool:
    if not isinstance(value, bool):
        raise InputError(f"expected true or false, not {describe(value)}")
    return value


def as_finite(value: object) -> int | float:
    if isinstance(value, bool) or not isinstance(value, int | Decimal) or not math.isfinite(Decimal(value)):
        hint = comma_hint(value) if isinstance(value, str) else ""
        raise InputError(f"expected a finite number, not {describe(value)}{hint}")
    return value if isinstance(value, int) else float(value)


def _numbers(value: object) -> dict[str, int | float]:
    if not isinstance(value, dict):
        raise InputError(f"expected a table of numbers, not {describe(value)}")
    return {as_text(key): as_finite(item) for key, item in value.items() if item is not None}


def _rows(value: object, width: int, *, timed: bool) -> list[tuple]:
    rows = [as_tuple(row, "each entry") for row in as_tuple(value, "it")]
    if any(len(row) != width or (timed and row[0] is None) for row in rows):
        raise InputError(f"each entry must have {width} numbers")
    return [tuple(None if item is None else as_finite(item) for item in row) for row in rows]


def _paths(value: object) -> Paths | None:
    """Older releases passed this key over too. So a value that is no table of lists is another program's."""
    is_ours = isinstance(value, dict) and all(isinstance(each, list | None) for each in value.values())
    if value is not None and not is_ours:
        warnings.warn(
            'the "paths" of a solution are passed over: they are no table of lists', InputWarning, stacklevel=3
        )
    return as_paths(value) if is_ours else None


def _kubernetes(value: object) -> dict[str, Any] | None:
    """Only its settings are acted on, and reading the cluster checks those. Another program's use is passed over."""
    return _floats(value) if isinstance(value, dict) and isinstance(value.get("settings"), dict) else None


def _shared(value: object) -> dict[str, list[str]] | None:
    """Older releases passed this key over, and so another program's use of it still is."""
    if not isinstance(value, dict) or not all(isinstance(parts, list) for parts in value.values()):
        return None
    return value if all(isinstance(name, str) for parts in value.values() for name in parts) else None


def _floats(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _floats(item) for key, item in value.items()}
    if isinstance(value, list):
        return list(map(_floats, value))
    return float(value) if isinstance(value, Decimal) else value


def _bought(value: object) -> list[BoughtNode]:
    tables = (fields(each, ("name", "offer"), ("labels", "price")) for each in as_tuple(value, "it"))
    return [
        BoughtNode(
            as_name(each["name"]),
            as_name(each["offer"]),
            dict(as_labels(each.get("labels", {}))),
            as_finite(each.get("price", 0)),
        )
        for each in tables
    ]


def _passed_over_if_foreign(key: str, convert: Callable[[object], Any]) -> Callable[[object], Any]:
    """Older releases passed these keys over, so another program's use of one costs only a warning."""

    def read(value: object) -> Any:
        try:
            return convert(value)
        except InputError as error:
            warnings.warn(f'the "{key}" of a solution are passed over: {error}', InputWarning, stacklevel=3)
            return None

    return read


def as_changes(value: object) -> Changes:
    table = fields(value, tuple(_ENDS), ("rerouted",))
    started, moved, stopped = ([as_change(each, kind) for each in as_tuple(table[kind], kind)] for kind in _ENDS)
    return Changes(started, moved, stopped, list(map(_reroute, as_tuple(table.get("rerouted", ()), "rerouted"))))


def _reroute(value: object) -> Reroute:
    table = fields(value, _REROUTE_KEYS, ())
    application, source, target = (as_name(table[key], key) for key in _REROUTE_KEYS[:3])
    before, nodes = (tuple(as_name(node, key) for node in as_tuple(table[key], key)) for key in _REROUTE_KEYS[3:])
    return Reroute(application, source, target, before, nodes)


def as_change(value: object, kind: str) -> Change:
    names = {key: as_name(name, key) for key, name in fields(value, (*_CHANGE_KEYS[:2], *_ENDS[kind]), ()).items()}
    return Change(names["application"], names["service"], names.get("from"), names.get("to"))


_FIELDS: dict[str, Callable[[object], Any]] = {
    "status": _status,
    "cost": as_finite,
    "bound": as_finite,
    "gap": as_finite,
    "seconds": as_finite,
    "timings": _numbers,
    "reason": as_text,
    "conflict": lambda value: [as_name(name) for name in as_tuple(value, "it")],
    "stricter": lambda value: [as_text(note) for note in as_tuple(value, "it")],
    "method": as_text,
    "finished": _flag,
    "counts": _numbers,
    "costs": _numbers,
    "changes": _passed_over_if_foreign("changes", as_changes),
    "bought": _passed_over_if_foreign("bought", _bought),
    "standby": _passed_over_if_foreign("standby", lambda value: [as_name(name) for name in as_tuple(value, "it")]),
    "peak": _passed_over_if_foreign("peak", as_finite),
    "peak_bound": _passed_over_if_foreign("peak_bound", as_finite),
    "capacity": lambda value: _floats(value) if isinstance(value, dict) and "asked" in value else None,
    "kubernetes": _kubernetes,
    "shared": _shared,
    "history": lambda value: _rows(value, 3, timed=True),
    "rounds": lambda value: _rows(value, 2, timed=False),
}
