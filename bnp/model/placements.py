"""Placements as callers give them, and which applications differ from one call to the next."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from itertools import chain
from types import NoneType
from typing import NamedTuple

from bnp.errors import InputError
from bnp.model.application import Application
from bnp.model.names import are_names, as_name, describe, quote, refuse_duplicates
from bnp.model.result import Placement

Hosts = dict[str, str]
"""The node of each service of one application."""
Placed = list[tuple[Application, Hosts]]


def as_placement(value: object) -> Placement:
    """Return a private copy with normalised names. Only its shape is checked, not whether it fits an instance."""
    placement = normalised(value)
    if placement is not value:
        return placement
    return {name: None if hosts is None else hosts.copy() for name, hosts in placement.items()}


def normalised(value: object) -> Placement:
    """Like `as_placement`, but a placement that is already normal is returned itself."""
    if type(value) is dict and _has_normal_outline(value):
        tables = list(filter(None, value.values()))
        if are_names([*chain.from_iterable(tables), *chain.from_iterable(map(dict.values, tables))]):
            return value
    if not isinstance(value, Mapping):
        raise InputError(f"a placement must be a table of applications, not {describe(value)}")
    placement: Placement = {}
    for key, hosts in value.items():
        name = as_name(key, "placement: an application's name")
        if name in placement:
            raise InputError(f"placement: duplicate application {quote(name)}. Remove one")
        try:
            placement[name] = None if hosts is None else _as_hosts(hosts)
        except InputError as error:
            raise InputError(f"placement: application {quote(name)}: {error}") from None
    return placement


def _has_normal_outline(placement: Placement) -> bool:
    """Tell whether it is a dict from normal names to dicts and None. What those dicts hold is not looked at."""
    return type(placement) is dict and set(map(type, placement.values())) <= {dict, NoneType} and are_names(placement)


def _as_hosts(value: object) -> Hosts:
    if not isinstance(value, Mapping):
        raise InputError(f"expected a table of services and their nodes, or null, not {describe(value)}")
    hosts = {as_name(key, "a service's name"): as_name(node, "a service's node") for key, node in value.items()}
    if len(hosts) < len(value):
        refuse_duplicates(map(as_name, value), "service")
    return hosts


class PlacementDifference(NamedTuple):
    changed: list[tuple[Application, Hosts | None]]
    """The applications that are new, are other objects or have other hosts. One that is not mentioned has no hosts."""
    gone: Collection[str]
    """The applications of the last call that the instance no longer has."""
    unknown: list[str]
    """The applications that the placement names and the instance lacks."""


class PlacementTracker:
    """Remembers each application with a private copy of its hosts, since callers may edit their placements."""

    def __init__(self) -> None:
        self._last: dict[str, tuple[Application | None, Hosts | None]] = {}

    def mark_changed(self, names: Iterable[str]) -> None:
        """Have the next call count these applications of the last one as changed."""
        for name in names:
            self._last[name] = None, None

    def update(self, applications: Sequence[Application], placement: Placement) -> PlacementDifference:
        """Return what differs from the last call. Hosts that equal the remembered ones need no normalising."""
        if not _has_normal_outline(placement):
            placement = normalised(placement)
        last = self._last
        no_hosts: Hosts = {}
        suspects = [
            application
            for application in applications
            if (before := last.get(application.name)) is None
            or before[0] is not application
            or before[1] != placement.get(application.name, no_hosts)
        ]
        given = as_placement({each.name: placement.get(each.name, no_hosts) for each in suspects})
        changed = []
        for application, hosts in zip(suspects, given.values(), strict=True):
            before = last.get(application.name)
            if before is None or before[0] is not application or before[1] != hosts:
                last[application.name] = entry = application, hosts
                changed.append(entry)
        gone = last.keys() - [each.name for each in applications] if len(last) > len(applications) else ()
        for name in gone:
            del last[name]
        unknown = normalised({name: placement[name] for name in placement if name not in last})
        return PlacementDifference(changed, gone, list(unknown))
