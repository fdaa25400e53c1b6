"""The values of a graph's nodes, or of its links, each from the first source that gives it."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from bnp.errors import InputError
from bnp.formats.graphs.attributes import Catalogue, Reading, Table, amount_or_none, as_label, as_number, is_null
from bnp.formats.graphs.settings import COSTS, KEYS, TABLES, Slot, Values, as_defaults
from bnp.formats.graphs.uses import Uses
from bnp.io.notices import counted, some, warn
from bnp.model.amounts import as_amount
from bnp.model.names import as_name, describe, place, quote, unknown

_SINGULAR = {"resources": "resource", "properties": "property", "prices": "price of", "labels": "label"}


def _shown(slot: Slot) -> str:
    return f"{_SINGULAR[slot.table]} {quote(slot.name)}" if slot.table else slot.name


class ValueSources:
    """The defaults and the attributes of all nodes or all links (`kind`), and the warnings that reading them gives.

    `named` holds the values that the network's other options speak of, and `unlimited` the properties that may be inf.
    `wanted` is every value that the instance speaks of, and `mapped` every attribute that `mapping` reads.
    """

    def __init__(
        self,
        kind: str,
        items: Sequence[Table],
        defaults: object,
        mapping: object,
        named: Iterable[Slot],
        uses: Uses,
        unlimited: Iterable[str] = (),
    ) -> None:
        self.kind, self._uses, self._unlimited = kind, uses, set(unlimited)
        self._catalogue = Catalogue(kind, items)
        self._costs = [key for key in COSTS if key in KEYS[kind]]
        self._defaults = as_defaults(defaults, kind)
        self._defaulted = {slot for each in self._defaults for slot in each.values}
        self.wanted = {
            *named,
            *self._defaulted,
            *(Slot("", key) for key in self._costs),
            *(Slot("labels", label) for each in self._defaults for label in each.select),
            *(Slot(table, name) for table in TABLES for name in uses.of(kind, table)),
        }
        with place(f"{kind}_attributes"):
            self._readings = self._as_readings({} if mapping is None else mapping)
            for slot, reading in self._readings.items():
                self._check_reading(slot, reading)
        self.mapped = {name for each in self._readings.values() for name in (each.attribute, each.units) if name}
        self._namesakes = self._find_namesakes()
        self._resources = {
            *(slot.name for slot in (*self.wanted, *self._readings) if slot.table == "resources"),
            *(name for table in self._catalogue.values("resources") if isinstance(table, Mapping) for name in table),
        }
        self._labels_seen: defaultdict[str, dict[str, None]] = defaultdict(dict)
        self._notices: defaultdict[tuple[str, str], list[str]] = defaultdict(list)

    def _as_readings(self, mapping: object, table: str | None = None) -> dict[Slot, Reading]:
        if not isinstance(mapping, Mapping):
            raise InputError(f"expected a table of names and graph attributes, not {describe(mapping)}")
        readings: dict[Slot, Reading] = {}
        for key, given in mapping.items():
            name = as_name(key)
            is_table = name.lower() in ("resources", "properties") or isinstance(given, Mapping)
            if table is None and name.lower() in TABLES and is_table:
                readings |= self._as_readings(given, name.lower())
                continue
            with place(quote(name)):
                reading = Reading.of(given, name)
                slot = Slot(table, name) if table else self._slot_of(name, reading.attribute)
                if slot.table == "labels" and reading != Reading(reading.attribute):
                    raise InputError("a label is a text, so it has no units or scale")
            readings[slot] = reading
        return readings

    def _slot_of(self, name: str, attribute: str) -> Slot:
        """Decide what a name means that is not nested under "resources", "properties", "prices" or "labels"."""
        if name in self._uses.of(self.kind, "properties"):
            return Slot("properties", name)
        if name.lower() in self._costs:
            return Slot("", name.lower())
        if Slot("resources", name) in self._defaulted:
            return Slot("resources", name)
        if Slot("properties", name) in self.wanted or (self.kind, name) == ("link", "latency"):
            return Slot("properties", name)
        if Slot("labels", name) in self.wanted and Slot("resources", name) not in self.wanted:
            return Slot("labels", name)
        is_flag = any(isinstance(value, bool | np.bool_) for value in self._catalogue.values(attribute))
        return Slot("properties" if is_flag else "resources", name)

    def _check_reading(self, slot: Slot, reading: Reading) -> None:
        """Many real files lack an attribute altogether, which is fine if defaults stand in and it is no slip."""
        catalogue, attribute = self._catalogue, reading.attribute
        if attribute not in catalogue.names:
            if slot not in self._defaulted or catalogue.resembles(attribute):
                raise InputError(catalogue.unknown(attribute, amount=slot.table != "labels"))
            warn(f"no {self.kind} has the attribute {quote(attribute)}, so all take the default")
        elif reading.units is not None:
            if reading.units not in catalogue.names:
                raise InputError(catalogue.unknown(reading.units, amount=False))
        elif slot.table != "labels" and (units := catalogue.units_of(attribute)):
            written = sorted({str(unit).strip() for unit in catalogue.values(units)} - {""})
            if len(written) > 1 or (written and reading.scale == 1):
                warn(
                    f"{self.kind} attribute {quote(attribute)} was read without its units, which {quote(units)} gives "
                    f"as {some(map(quote, written))}. To read both, write {catalogue.spelling(attribute)}"
                )

    def _find_namesakes(self) -> list[tuple[Slot, str]]:
        """Return the attributes that are called like a value of the instance, but are not read for it."""
        by_name = defaultdict(list)
        for slot in sorted(self.wanted - self._readings.keys()):
            if slot.table != "prices":
                by_name[slot.name.casefold()].append(slot)
        read = {*self._costs, *(reading.attribute for reading in self._readings.values())}
        return [(slot, name) for name in self._catalogue.names if name not in read for slot in by_name[name.casefold()]]

    def given(self, attributes: Table, changes: Values, where: str) -> Values:
        """Return what the graph says of one node or link, with the instance's `changes` on top."""
        mapped = {}
        for slot, reading in self._readings.items():
            if slot not in changes:
                is_label = slot.table == "labels"
                raw = attributes.get(reading.attribute)
                if (value := as_label(raw, slot.name) if is_label else reading.amount(attributes)) is not None:
                    mapped[slot] = value
        own = {}
        for slot, raw in self._own(attributes):
            if slot not in changes and slot not in mapped and (kept := self._own_value(slot, raw, where)) is not None:
                own[slot] = kept
        return own | mapped | changes

    def _own(self, attributes: Table) -> Iterable[tuple[Slot, object]]:
        """Yield the attributes that are written like the keys of a node or a link."""
        yield from ((Slot("", key), attributes[key]) for key in self._costs if key in attributes)
        for table in TABLES:
            if isinstance(attributes.get(table), Mapping):
                for name, raw in attributes[table].items():
                    if str(name).strip():
                        yield Slot(table, as_name(str(name), f"a name in {table}")), raw

    def _own_value(self, slot: Slot, raw: object, where: str) -> object:
        """A bad value is an error only if the instance uses it."""
        used = slot in self.wanted or slot in self._readings
        if slot.table == "prices":
            used = slot.name in self._resources
        try:
            if slot.table == "labels":
                return as_label(raw, slot.name)
            if (number := as_number(raw)) is None:
                return None
            amount = as_amount(number, _shown(slot), unlimited=slot.table in ("resources", "properties"))
        except InputError:
            if used:
                raise
            amount = None
        bounded = self.kind == "link" and slot.table == "properties" and slot.name not in self._unlimited
        if not used and (amount is None or slot.table == "prices" or (bounded and amount == math.inf)):
            self._notices[f"the graph's {_shown(slot)} cannot be used, and was left out", ""].append(where)
            return None
        return amount

    def completed(self, attributes: Table | None, given: Values, derived: Values, where: str) -> Values:
        """Fill the gaps in `given` from `derived`, then from the defaults. What was added has no `attributes`."""
        values: Values = {}
        for defaults in self._defaults:
            if defaults.apply_to(values | given):
                values |= defaults.values
        values |= derived | given
        for (table, name), text in values.items():
            if table == "labels":
                self._labels_seen[name][text] = None
        if attributes is not None:
            self._note_gaps(attributes, derived | given, values, where)
            self._note_namesakes(attributes, given, values, where)
        return values

    def _note_gaps(self, attributes: Table, given: Values, values: Values, where: str) -> None:
        """Note each null, and each amount that a default or 0 stands in for."""
        written = [(slot, _shown(slot), raw) for slot, raw in self._own(attributes) if slot not in given]
        for slot, reading in self._readings.items():
            if slot not in given:
                written.append((slot, f"attribute {quote(reading.attribute)}", attributes.get(reading.attribute, "")))
        for slot, source, raw in written:
            if slot.table == "labels" or as_number(raw) is not None:
                continue
            is_zero = self.kind == "node" or slot.table == "prices"
            outcome = "takes its default" if slot in values else "is 0" if is_zero else "is missing"
            if is_null(raw):
                self._notices[f"{source} is null or NaN, so {_shown(slot)} {outcome}", ""].append(where)
            elif slot in values:
                if slot in self._readings and self._readings[slot].attribute in self._catalogue.names:
                    self._notices[f"{source} has no value, so {_shown(slot)} {outcome}", ""].append(where)
            elif slot not in self._defaulted and is_zero and slot.table != "properties":
                hint = f". To choose the value, give it in {self.kind}_defaults"
                self._notices[f"{source} has no value, so {_shown(slot)} is 0", hint].append(where)

    def _note_namesakes(self, attributes: Table, given: Values, values: Values, where: str) -> None:
        for slot, attribute in self._namesakes:
            if slot in given or (raw := attributes.get(attribute)) is None:
                continue
            if slot.table == "labels":
                differs = isinstance(raw, str | int) and str(raw).strip() not in ("", values.get(slot))
            else:
                differs = amount_or_none(raw) not in (None, values.get(slot, 0))
            if differs:
                entry = f"{quote(slot.name)} = {self._catalogue.spelling(attribute)}"
                outcome = "another value takes its place" if slot in values else f"there is no {_shown(slot)}"
                hint = f". To read it, add {entry} to {self.kind}_attributes"
                self._notices[f"the graph's attribute {quote(attribute)} is not read, and {outcome}", hint].append(
                    where
                )

    def report(self) -> None:
        """Give the warnings, once every node or link has been completed."""
        for (message, hint), places in self._notices.items():
            distinct = dict.fromkeys(places)
            warn(f"on {counted(len(distinct), self.kind)} ({some(distinct)}), {message}{hint}")
        seen = self._labels_seen
        for label, texts in (each for defaults in self._defaults for each in defaults.select.items()):
            if label not in seen and Slot("labels", label) not in self._readings and self._catalogue.items:
                cause = unknown("label", label, seen)
                raise InputError(f"{self.kind}_defaults: select needs a label from {self.kind}_attributes: {cause}")
            for text in texts:
                if text not in seen.get(label, {}):
                    cause = unknown("value", text, seen.get(label, {}))
                    warn(f"{self.kind}_defaults: select matches no {self.kind} by label {quote(label)}: {cause}")
