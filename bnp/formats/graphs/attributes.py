"""One attribute of a graph as an amount or a label, and what to say of an attribute that is not there."""

import difflib
import math
import numbers
import re
from collections.abc import Mapping, Sequence
from decimal import Decimal, InvalidOperation
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from bnp.errors import InputError
from bnp.io.tables import NULL_WORDS, fields
from bnp.model import Amount
from bnp.model.amounts import as_amount
from bnp.model.names import as_label_value, as_name, describe, quote, unknown

Table = Mapping[str, Any]

_UNIT = re.compile(r"([kKMGTP]?)(?:bps|b/s|bit/s|bits/s|b|bit)?")
_PREFIXES = {"": 1, "k": 10**3, "K": 10**3, "M": 10**6, "G": 10**9, "T": 10**12, "P": 10**15}
_NEARLY_THE_SAME = 0.85  # difflib's ratio


def require_graph(graph: object) -> None:
    if not hasattr(graph, "is_multigraph"):
        raise InputError(f"expected a networkx graph, not {describe(graph)}")


def is_null(value: object) -> bool:
    """Whether a value is one of the ways in which programs write that there is none."""
    if isinstance(value, str):
        return value.strip().lower() in NULL_WORDS
    if isinstance(value, Decimal):
        return value.is_nan()
    return value is None or (isinstance(value, float | np.floating) and math.isnan(value))


def as_number(value: Any) -> Any:
    """Graph files often hold numbers as text. Return None for a null or a blank, and any other text as it is."""
    if is_null(value):
        return None
    if isinstance(value, str):
        word = value.strip().lower()
        try:
            return {"": None, "true": 1, "false": 0}[word] if word in ("", "true", "false") else Decimal(word)
        except InvalidOperation:
            return value
    return value


def amount_or_none(value: object) -> Amount | None:
    try:
        return as_amount(as_number(value), "", unlimited=True)
    except InputError:
        return None


def as_label(value: Any, label: str) -> str | None:
    """Return an attribute as a label's text, or None for no value. Programs write the rack 3 as 3.0, too."""
    if isinstance(value, str):
        return as_label_value(value.strip(), label) or None
    if is_null(value):
        return None
    if isinstance(value, numbers.Real | Decimal) and not isinstance(value, numbers.Integral):
        return str(value).removesuffix(".0")
    return as_label_value(bool(value) if isinstance(value, np.bool_) else value, label)


class Reading(NamedTuple):
    """How to get an amount: the attribute, times the prefix that the attribute `units` holds, times `scale`."""

    attribute: str
    units: str | None = None
    scale: Amount = 1

    @classmethod
    def of(cls, given: object, name: str) -> "Reading":
        """Read an entry of node_attributes or link_attributes."""
        if not isinstance(given, Mapping):
            return cls(as_name(given, f"the attribute for {quote(name)}"))
        table = fields(given, ("attribute",), ("units", "scale"))
        if not (scale := as_amount(table.get("scale", 1), "scale")):
            raise InputError("scale must be more than 0")
        units = as_name(table["units"], "units") if "units" in table else None
        return cls(as_name(table["attribute"], "attribute"), units, scale)

    def amount(self, attributes: Table) -> Amount | None:
        if (number := as_number(attributes.get(self.attribute))) is None:
            return None
        amount = as_amount(number, f"attribute {quote(self.attribute)}", unlimited=True)
        factor = self.scale
        if self.units is not None:
            unit = attributes.get(self.units)
            if not (isinstance(unit, str) and (found := _UNIT.fullmatch(unit.strip()))):
                raise InputError(
                    f"attribute {quote(self.units)} must be k, M, G, T or P, alone or as in Mbps, not {describe(unit)}"
                )
            factor *= _PREFIXES[found[1]]
        return amount if factor == 1 or amount == math.inf else Fraction(amount) * factor


class Catalogue:
    """The attributes that the nodes, or the links, of a graph have."""

    def __init__(self, kind: str, items: Sequence[Table]) -> None:
        self.kind, self.items = kind, items
        self.names = dict.fromkeys(str(key) for item in items for key in item)

    def values(self, attribute: str) -> list[Any]:
        return [item[attribute] for item in self.items if attribute in item]

    def units_of(self, attribute: str) -> str | None:
        """Return the attribute that holds the units of this one, as LinkSpeedUnits does for LinkSpeed."""
        pattern = re.compile(rf"{re.escape(attribute)}[ _.-]?units?", re.IGNORECASE)
        return next(filter(pattern.fullmatch, self.names), None)

    def spelling(self, attribute: str) -> str:
        """Return the entry of node_attributes or link_attributes that reads this attribute rightly."""
        units = self.units_of(attribute)
        return quote(attribute) if units is None else f"{{ attribute = {quote(attribute)}, units = {quote(units)} }}"

    def resembles(self, attribute: str) -> bool:
        """Whether some attribute is spelt so nearly the same that this one is probably a slip."""
        return self._nearest(attribute, list(self.names), _NEARLY_THE_SAME) is not None

    def unknown(self, attribute: str, *, amount: bool) -> str:
        """Word an attribute that nothing has. For an amount, only one that holds numbers is suggested."""
        kind = f"{self.kind} attribute"
        if not amount:
            return unknown(kind, attribute, self.names)
        numeric = [name for name in self.names if any(amount_or_none(each) is not None for each in self.values(name))]
        message = f"unknown {kind} {quote(attribute)}"
        if (near := self._nearest(attribute, numeric, 0.5)) is None:
            listed = ", ".join(map(self.spelling, numeric[:12])) + (", …" if len(numeric) > 12 else "")
            return f"{message}. Those that hold numbers: {listed}" if numeric else f"{message}. None holds numbers"
        if (units := self.units_of(near)) is None:
            return f"{message}. Did you mean {quote(near)}?"
        return f"{message}. {quote(near)} has its units in {quote(units)}. To read both, write {self.spelling(near)}"

    @staticmethod
    def _nearest(attribute: str, names: Sequence[str], cutoff: float) -> str | None:
        folded = {name.casefold(): name for name in names}
        close = difflib.get_close_matches(attribute.casefold()[:200], list(folded), n=1, cutoff=cutoff)
        return folded[close[0]] if close else None
