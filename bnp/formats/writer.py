"""Writing instances and results. An instance becomes one self-contained file that reads back equal to it."""

import json
import math
import re
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np

from bnp.errors import InputError
from bnp.formats.results import result_json
from bnp.formats.versions import additions, version_needed
from bnp.io.files import PathLike, as_path, is_stream, write_atomic
from bnp.io.tables import VERSION_KEY
from bnp.model import Application, Chain, Instance, Network, ResourcesWhere, Result, Routes, Spread, Together, limits
from bnp.model.amounts import amount_text
from bnp.model.capacity import offer_table
from bnp.model.names import describe
from bnp.model.network import all_routes, routes_fit

MOST_SPELLED_OUT = 1_000_000
"""Past this many links in all routes, the computed ones are left for the reader to compute again."""


def write(item: Instance | Result, path: PathLike, *, computed_routes: bool = True) -> None:
    """Save an instance or a result. The file is replaced whole or not at all.

    Args:
        item: An instance, or a result, which is always written as JSON.
        path: The file. For an instance, its extension chooses between .toml and .json.
        computed_routes: Whether an instance's computed routes are listed too. Leave them out of a file whose links you
            will edit, so that the routes follow the edits.
    """
    if isinstance(item, Result):
        write_atomic(path, result_json(item))
        return
    if not isinstance(item, Instance):
        raise InputError(f"only an Instance or a Result can be written, not {describe(item)}")
    suffix = as_path(path).suffix.lower()
    if suffix not in (".toml", ".json") and not is_stream(as_path(path)):
        raise InputError(f"{path}: an instance is written as .toml or .json. Give the file one of these extensions")
    text = instance_text(item, suffix, computed_routes=computed_routes)
    if len(text.encode()) > limits.MAX_FILE_BYTES:
        raise InputError(f"{path}: the file would be past the limit of {limits.MAX_FILE_BYTES / 2**20:g} MiB")
    write_atomic(path, text)


def instance_text(instance: Instance, suffix: str, *, computed_routes: bool = True) -> str:
    """Return an instance as JSON if the suffix is ".json", and otherwise as TOML."""
    head: dict[str, Any] = {VERSION_KEY: version_needed(instance)}
    if instance.max_moves is not None:
        head["max_moves"] = instance.max_moves
    head |= _given(stricter=list(instance.stricter), survive=instance.survive, balance=instance.balance)
    head |= _given(max_utilisation=instance.max_utilisation, offers=[offer_table(each) for each in instance.offers])
    if instance.origin is not None and (instance.offers or instance.survive or instance.balance):
        raise InputError("offers, survive and balance need the cluster itself, so an instance file cannot hold them")
    lists = {"applications": [_application(each) for each in instance.applications]}
    lists |= _given(spread=[_rule(each) for each in instance.spread])
    lists |= _given(
        shared=[{"name": part.name, **_given(resources=part.resources, cost=part.cost)} for part in instance.shared]
    )
    network = _network(instance.network, computed_routes)
    return "\n".join((_json if suffix == ".json" else _toml)(head, network, lists)) + "\n"


def _given(**parts: Any) -> dict[str, Any]:
    """Leave out the parts that are empty, as they are by default."""
    return {key: part for key, part in parts.items() if part}


def _optional(owner: Any) -> dict[str, Any]:
    return _given(resources=owner.resources, properties=owner.properties) | additions(owner)


def _rule(rule: Together | Chain | Spread) -> dict[str, Any]:
    return {key: value for key, value in vars(rule).items() if value is not None}


def _network(network: Network, computed_routes: bool) -> dict[str, Any]:
    computed_routes = computed_routes and network.routing == "fixed"  # a listed route would leave no choice
    routes = all_routes(network) if computed_routes and routes_fit(network, MOST_SPELLED_OUT) else network.routes
    return _given(
        **additions(network),
        route_by=network.route_by,
        aggregate=network.aggregate,
        nodes=[{"name": node.name, "cost": node.cost, **_optional(node)} for node in network.nodes],
        links=[{"ends": link.ends, **_optional(link)} for link in network.links],
        routes=routes,
    )


def _application(application: Application) -> dict[str, Any]:
    services = [
        {"name": service.name, **_optional(service)}
        | ({} if service.nodes is None else {"nodes": service.nodes})
        | _given(current=service.current, migration_cost=service.migration_cost)
        for service in application.services
    ]
    dependencies = [{"from": each.source, "to": each.target, **_optional(each)} for each in application.dependencies]
    price = {} if application.rejection_cost is None else {"rejection_cost": application.rejection_cost}
    rest = _given(
        drop_cost=application.drop_cost,
        apart=application.apart,
        together=[_rule(each) for each in application.together],
        chains=[_rule(each) for each in application.chains],
        services=services,
        dependencies=dependencies,
    )
    return {"name": application.name} | price | rest


def _string(text: str) -> str:
    """A JSON string is also a TOML string, once DEL is escaped."""
    return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")


def _key(key: str, toml: bool) -> str:
    if not toml:
        return f"{_string(key)}: "
    return f"{key if re.fullmatch('[A-Za-z0-9_-]+', key) else _string(key)} = "


def _inline(value: Any, toml: bool) -> str:
    if value is None:
        return '""' if toml else "null"
    if isinstance(value, str):
        return _string(value)
    if isinstance(value, dict):
        return "{ " + ", ".join(_key(key, toml) + _inline(item, toml) for key, item in value.items()) + " }"
    if isinstance(value, ResourcesWhere):
        return _inline(vars(value), toml)
    if isinstance(value, tuple):
        return "[" + ", ".join(_inline(item, toml) for item in value) + "]"
    text = amount_text(value)
    return _string(text) if "/" in text or (value == math.inf and not toml) else text


def _rows(value: list | Routes, toml: bool) -> list[str]:
    if not isinstance(value, Routes):
        return [_inline(item, toml) for item in value]
    stops = np.array([_string(name) for name in value.names], dtype=object)[value.stops].tolist()
    return [f"[{', '.join(stops[first:last])}]" for first, last in pairwise(value.start.tolist())]


def _members(table: dict[str, Any], toml: bool, indent: str) -> Iterator[str]:
    """Yield each key with its value. A list has one entry to a line, and anything else stays on the key's line."""
    for key, value in table.items():
        if isinstance(value, list | Routes):
            rows = f",\n{indent}  ".join(_rows(value, toml))
            yield f"{indent}{_key(key, toml)}[\n{indent}  {rows}{',' if toml else ''}\n{indent}]"
        else:
            yield f"{indent}{_key(key, toml)}{_inline(value, toml)}"


def _toml(head: dict[str, Any], network: dict[str, Any], lists: dict[str, list[dict[str, Any]]]) -> Iterator[str]:
    yield from _members(head, True, "")
    yield from (f"{key} = []" for key, tables in lists.items() if not tables)
    listed = ((f"[[{key}]]", table) for key, tables in lists.items() for table in tables)
    for heading, table in [("[network]", network), *listed]:
        yield f"\n{heading}"
        yield from _members(table, True, "")


def _json(head: dict[str, Any], network: dict[str, Any], lists: dict[str, list[dict[str, Any]]]) -> Iterator[str]:
    def block(table: dict[str, Any], indent: str) -> str:
        return "{\n" + ",\n".join(_members(table, False, indent + "  ")) + f"\n{indent}}}"

    parts = [*_members(head, False, "  "), f'  "network": {block(network, "  ")}']
    for key, tables in lists.items():
        rows = ",\n".join(f"    {block(table, '    ')}" for table in tables)
        parts.append(f'  "{key}": [\n{rows}\n  ]')
    yield from ("{", ",\n".join(parts), "}")
