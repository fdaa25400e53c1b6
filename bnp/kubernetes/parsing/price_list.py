"""Offers, from a price list in CSV or from the tables of an instance file. Amounts may be written as 1930m or 16Gi."""

import os
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from pathlib import Path
from typing import Any

from bnp.errors import InputError
from bnp.io.files import as_path, locate
from bnp.io.notices import some, warn
from bnp.io.sheets import Sheet, find_columns, heading_parts
from bnp.io.tables import entries
from bnp.io.text import read_text
from bnp.model.amounts import Amount, as_amount
from bnp.model.capacity import MAX_OFFERS, Offer
from bnp.model.limits import refuse_above
from bnp.model.names import as_tuple, describe, place, quote

TYPE_LABEL = "offered as"
"""Where several rows have one name, each becomes an offer with a longer name, and keeps the listed one here."""
_OPTIONAL = ("resources", "labels", "most", "properties", "attach", "taints")
_ROLES = {
    "name": ("name", "offer", "apiname", "instancetype", "machinetype", "instance", "type", "sku"),
    "price": ("price", "cost", "priceperhour", "hourlyprice", "hourlycost", "pricehour", "ondemand", "pricepermonth"),
    "most": ("most", "max", "maxcount"),
    "attach": ("attach",),
    "taints": ("taints", "taint"),
}
_USUAL_NAMES = dict.fromkeys(("cpu", "cpus", "vcpu", "vcpus"), "cpu") | {"memory": "memory", "pods": "pods"}
_FACTORS = {"": Fraction(1), "m": Fraction(1, 1000), "k": Fraction(1000), "kB": Fraction(1000)} | {
    f"{letter}{binary}{byte}": Fraction(1024 if binary else 1000) ** power
    for power, letter in enumerate("KMGTP", 1)
    for binary in ("", "i")
    for byte in ("", "B")
}
_AMOUNT = re.compile(r"(.*[0-9.])\s*([A-Za-z]*)")
_HEADING_WITH_UNIT = re.compile(r"(.+?)[\s_]*[(\[\s_]([KMGTP]i?B?)[)\]]?")
_CURRENCY = re.compile(r"[$€£¥]|\b(?:USD|EUR|GBP|hourly|monthly)\b|(?:/|\bper )\s*[a-z]+$", re.IGNORECASE)
_NOT_GIVEN = ("", "-", "n/a", "na", "unavailable")


def as_offers(value: object, folder: Path | None = None) -> tuple[Offer, ...]:
    """Return the offers of a CSV file, which an instance file names from its `folder`, or of a list."""
    if isinstance(value, str | os.PathLike):
        path = as_path(value) if folder is None else locate(folder, value)
        with place(path):
            return read_price_list(path)
    given = as_tuple(value, "offers")
    tables = [each for each in given if not isinstance(each, Offer)]
    made = iter(entries(tables, "offers", "offer", ("name", "price"), _OPTIONAL, MAX_OFFERS))
    return tuple(each if isinstance(each, Offer) else _offer_of(next(made)) for each in given)


def _offer_of(table: dict[str, Any]) -> Offer:
    if isinstance(resources := table.get("resources"), Mapping):
        table["resources"] = {name: _with_suffix_read(amount) for name, amount in resources.items()}
    return Offer(**table)


def _with_suffix_read(amount: object) -> object:
    found = isinstance(amount, str) and re.fullmatch(r"([0-9]{1,30}(?:\.[0-9]{1,30})?)\s*([A-Za-z]+)", amount)
    return Fraction(found[1]) * _FACTORS[found[2]] if found and found[2] in _FACTORS else amount


def read_price_list(path: Path) -> tuple[Offer, ...]:
    """A column that holds mostly amounts is a resource, and any other is a label. An empty cell gives neither."""
    sheet = Sheet(
        iter(read_text(path).splitlines()),
        lambda cells: [role for role in ("name", "price") if role not in find_columns(cells, _ROLES)],
        advise=lambda *_: 'A price list needs the columns "name" and "price", and one for each resource and label',
    )
    roles = find_columns(sheet.header, _ROLES)
    others = [column for column, heading in enumerate(sheet.header) if heading and column not in roles.values()]
    sheet.refuse_twins([*roles.values(), *others])
    rows = list(sheet.rows(max(roles["name"], roles["price"]) + 1, [roles["price"]]))
    refuse_above(len(rows), MAX_OFFERS, "offers")
    resources = [column for column in others if _holds_amounts([cells[column] for _, cells in rows])]
    offers, unpriced = [], []
    for line, cells in rows:
        if cells[roles["price"]].lower() in _NOT_GIVEN:
            unpriced.append(cells[roles["name"]])
            continue
        with place(f"line {line}"):
            labels = {sheet.header[k]: cells[k] for k in others if k not in resources and cells[k]}
            offers.append(_row_as_offer(sheet, {role: cells[k] for role, k in roles.items()}, labels, resources, cells))
    if unpriced:
        warn(f"{path}: rows without a price are passed over: {some(unpriced)}")
    if not offers:
        raise InputError("there are no offers below the header")
    return _with_distinct_names(offers)


def _holds_amounts(cells: Sequence[str]) -> bool:
    given = [cell for cell in cells if cell.lower() not in _NOT_GIVEN]
    amounts = [found for cell in given if (found := re.fullmatch(r"[-0-9][0-9., ]*\s*([A-Za-z]*)", cell))]
    return 2 * sum(found[1] in _FACTORS or found[1] == "vCPUs" for found in amounts) >= max(1, len(given))


def _row_as_offer(
    sheet: Sheet, by_role: Mapping[str, str], labels: Mapping[str, str], resources: Sequence[int], cells: Sequence[str]
) -> Offer:
    amounts = {}
    for column in resources:
        name, unit = _resource_and_unit(sheet.header[column])
        if cells[column].lower() not in _NOT_GIVEN:
            amounts[name] = _amount(sheet, cells[column].removesuffix("vCPUs").strip(), name, unit)
    most = by_role.get("most", "")
    return Offer(
        by_role["name"],
        _amount(sheet, _CURRENCY.sub("", by_role["price"]).strip(), "the price"),
        amounts,
        labels,
        None if most.lower() in (*_NOT_GIVEN, "inf") else _amount(sheet, most, "most"),  # type: ignore[arg-type]
        attach=by_role.get("attach") or None,
        taints=[each for each in re.split(r"[;,\s]+", by_role.get("taints", "")) if each],
    )


def _resource_and_unit(heading: str) -> tuple[str, str]:
    """Return ("memory", "GiB") for "Memory (GiB)"."""
    name, unit = found.groups() if (found := _HEADING_WITH_UNIT.fullmatch(heading)) else (heading, "")
    return _USUAL_NAMES.get(heading_parts(name)[0], name), unit


def _amount(sheet: Sheet, text: str, what: str, unit: str = "") -> Amount:
    found = _AMOUNT.fullmatch(text)
    if not found or found[2] not in _FACTORS or (number := sheet.number(found[1])) is None:
        raise InputError(f"{what} must be a number, with at most a suffix such as m or Gi, not {describe(text)}")
    return as_amount(as_amount(Decimal(number), what) * _FACTORS[found[2] or unit], what)


def _with_distinct_names(offers: Sequence[Offer]) -> tuple[Offer, ...]:
    """One type may have a row for each zone, or for spot and on demand. The labels that differ tell them apart."""
    by_name = defaultdict(list)
    for offer in offers:
        by_name[offer.name].append(offer)
    distinct: dict[str, Offer] = {}
    for name, rows in by_name.items():
        differing = [key for row in rows for key, value in row.labels.items() if _differs(rows, key, value)]
        for row in rows:
            longer = "-".join([name, *(row.labels[key] for key in dict.fromkeys(differing) if key in row.labels)])
            if longer in distinct:
                raise InputError(f"duplicate offer {quote(name)}. Remove one row, or give the rows different labels")
            labels = {**row.labels, TYPE_LABEL: name}
            distinct[longer] = row if longer == name else replace(row, name=longer, labels=labels)
    return tuple(distinct.values())


def _differs(rows: Sequence[Offer], key: str, value: str) -> bool:
    return any(row.labels.get(key) != value for row in rows)
