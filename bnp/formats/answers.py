"""The answers of `why` and `failures` as JSON."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any, get_args

from bnp.errors import InputError
from bnp.formats.results import as_change, as_changes, as_finite, as_text, change_table, changes_table
from bnp.io.syntax import parse_json
from bnp.io.tables import VERSION_KEY, as_table, check_version
from bnp.io.text import read_text
from bnp.model.answers import Answer, Outage, Recovery
from bnp.model.names import as_name, as_tuple, place, quote, unknown
from bnp.version import VERSION

_FORMAT = 1
_STOPS = ("stopped", "tied", "pending", "waiting", "at_risk")
"""The fields of an outage that list services with the node on which they stopped."""


def answer_json(answer: Answer, remarks: Sequence[str] = ()) -> str:
    table = {key: value for key, value in vars(answer).items() if key not in ("changes", "result")}
    table |= {
        "proved": answer.proved,
        "remarks": list(remarks),
        "changes": None if answer.changes is None else changes_table(answer.changes),
        "cost": answer.result and answer.result.cost,
        "placement": answer.result and answer.result.placement,
        "version": VERSION,
    }
    return json.dumps(table, indent=2, allow_nan=False) + "\n"


def outages_json(outages: Sequence[Outage]) -> str:
    """Each case takes one line."""
    rows = ",".join(f"\n    {json.dumps(_outage_table(each), allow_nan=False)}" for each in outages)
    return f'{{\n  "{VERSION_KEY}": {_FORMAT},\n  "version": "{VERSION}",\n  "failures": [{rows}\n  ]\n}}\n'


def _outage_table(outage: Outage) -> dict[str, Any]:
    changes = None if outage.changes is None else changes_table(outage.changes)
    stops = {key: list(map(change_table, getattr(outage, key))) for key in _STOPS}
    return vars(outage) | stops | {"changes": changes}


def read_outages(path: Path) -> list[Outage]:
    """Read a file that `bnp failures` wrote. Keys that it does not know are passed over."""
    with place(path):
        table = as_table(parse_json(read_text(path)))
        check_version(table, _FORMAT)
        if "failures" not in table:
            raise InputError('the key "failures" is missing. Give a file that bnp failures -o wrote')
        outages = []
        for number, row in enumerate(as_tuple(table["failures"], "failures"), 1):
            with place(f"failure {number}"):
                outages.append(_outage(as_table(row)))
        return outages


def _outage(table: dict[str, Any]) -> Outage:
    values = {}
    for key, convert in _FIELDS.items():
        if table.get(key) is not None:
            with place(key):
                values[key] = convert(table[key])
        elif key in ("kind", "name", "recovery"):
            raise InputError(f"the key {quote(key)} is missing")
    if values["recovery"] not in get_args(Recovery):
        raise InputError(unknown("recovery", values["recovery"], get_args(Recovery)))
    return Outage(**values)


def _names(value: object) -> list[str]:
    return [as_name(name) for name in as_tuple(value, "it")]


_FIELDS: dict[str, Any] = {
    **dict.fromkeys(("kind", "name", "recovery", "reason", "same_as"), as_text),
    **dict.fromkeys(("interrupted", "dropped", "opened"), _names),
    **dict.fromkeys(("cost", "bound"), as_finite),
    **dict.fromkeys(_STOPS, lambda value: [as_change(each, "stopped") for each in as_tuple(value, "it")]),
    "remarks": lambda value: [as_text(each) for each in as_tuple(value, "it")],
    "changes": as_changes,
}
