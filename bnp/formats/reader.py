"""Instance files: one schema in TOML or JSON, whose parts are inline or name other files."""

import re
import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bnp.errors import InputError, InputWarning
from bnp.formats import graphs, thesis
from bnp.formats.versions import ADDED
from bnp.io.files import PathLike, as_path, locate
from bnp.io.syntax import parse_json, parse_toml
from bnp.io.tables import INSTANCE_VERSION, VERSION_KEY, as_table, check_version, entries, fields
from bnp.io.text import read_text
from bnp.kubernetes.parsing.files import KEY as KUBERNETES
from bnp.kubernetes.parsing.files import holds_manifests
from bnp.kubernetes.parsing.price_list import as_offers
from bnp.model import (
    Application,
    Chain,
    Dependency,
    Instance,
    Link,
    Network,
    Node,
    Service,
    SharedPart,
    Spread,
    Together,
)
from bnp.model.capacity import Offer
from bnp.model.limits import MAX_LINKS, MAX_NODES, MAX_SERVICES
from bnp.model.names import as_name, place, quote

if TYPE_CHECKING:
    from bnp.kubernetes.translate.translation import Translation

_AMOUNTS = ("resources", "properties")
_FILES = ("topology", "resources")
_RULES = ("apart", "rejection_cost", *ADDED[Application])
_SPREAD = ("over", "at_most", "at_least")
_ROUTING = ("routes", "route_by", "aggregate")
_CAPACITY = ("offers", "survive", "balance", "max_utilisation")
_SCENARIO_KEY = "trace"
_FOUR_FILES = "four thesis-format files: NETWORK NETWORK_RESOURCES APPS APPS_RESOURCES"
_PATH_VALUE = re.compile(
    r"""((?:^|[{,.])[ \t]*+"?(?:topology|resources|graph|sites|trace|instance|file|offers)"?"""
    r"""[ \t]*+[=:]\s*+")([^"\n]*+)""",
    re.IGNORECASE | re.MULTILINE,
)
_SEPARATOR = re.compile(r"\\\\|\\(?!/|u[0-9a-fA-F]{4}|U[0-9a-fA-F]{8})")


def read(
    *paths: PathLike,
    max_utilisation: Mapping[str, float] | float | None = None,
    keep: Sequence[str] | str | None = None,
    allow_crowding: bool | None = None,
    keep_single_replicas: bool | None = None,
    allow_soft_taints: bool | None = None,
    trust_schedulers: Sequence[str] | str | None = None,
    offers: PathLike | Sequence[Offer] | None = None,
    survive: Sequence[str] | str | None = None,
    balance: str | None = None,
    keep_off_spot: bool | None = None,
) -> Instance:
    """Read an instance from files. Anything wrong raises InputError, which names the file, the place and the cause.

    Args:
        *paths: One instance file (TOML or JSON), or Kubernetes manifests and folders of them, or four thesis-format
            files.
        max_utilisation: As for `solve`.
        keep: In a cluster, the namespaces, workloads and nodes that are left as they are.
        allow_crowding: In a cluster, let pods that prefer to be apart come together.
        keep_single_replicas: In a cluster, move no pod that is the only running one of its workload.
        allow_soft_taints: In a cluster, let pods move to nodes with a PreferNoSchedule taint.
        trust_schedulers: In a cluster, the other schedulers that keep the default one's hard rules, so that their pods
            may move.
        offers: As for `solve`.
        survive: As for `solve`.
        balance: As for `solve`.
        keep_off_spot: In a cluster, keep StatefulSets and workloads with one replica off spot nodes.
    """
    found = read_with_origin(
        *paths,
        max_utilisation=max_utilisation,
        keep=keep,
        allow_crowding=allow_crowding,
        keep_single_replicas=keep_single_replicas,
        allow_soft_taints=allow_soft_taints,
        trust_schedulers=trust_schedulers,
        offers=offers,
        survive=survive,
        balance=balance,
        keep_off_spot=keep_off_spot,
    )
    return found if isinstance(found, Instance) else found.instance


def read_with_origin(*paths: PathLike, **options: object) -> "Instance | Translation":
    """Read as `read` does, but keep with an instance that comes from manifests what it takes to act on a plan.

    The options are keys of the `kubernetes` table. Other input takes those of capacity planning, ignores the two on
    moves, and refuses the rest.
    """
    given = {key: value for key, value in options.items() if value is not None}
    if "offers" in given:
        given["offers"] = as_offers(given["offers"])
    found = _read([as_path(path) for path in paths], given)
    if isinstance(found, Instance) and (idle := sorted(given.keys() - {"migration_cost", "max_moves", *_CAPACITY})):
        raise InputError(f"{paths[0]}: {idle[0]} is for a Kubernetes cluster, and this instance names no manifests")
    if isinstance(found, Instance) and (asked := {key: given[key] for key in _CAPACITY if key in given}):
        if isinstance(shares := asked.get("max_utilisation"), Mapping):
            asked["max_utilisation"] = {**found.max_utilisation, **shares}
        return replace(found, **asked)  # type: ignore[arg-type]
    return found


def _read(files: list[Path], options: dict[str, object]) -> "Instance | Translation":
    if any(map(holds_manifests, files)):
        from bnp.kubernetes.translate.translation import from_manifests  # spares all other input its imports

        return from_manifests(files, **options)
    if len(files) == 4:
        return Instance(thesis.read_network(*files[:2]), thesis.read_applications(*files[2:]))
    if len(files) != 1:
        raise InputError(f"expected one instance file or {_FOUR_FILES}, but got {len(files)} files")
    with place(files[0]):
        if KUBERNETES in as_table(document := read_document(files[0])):
            from bnp.kubernetes.translate.translation import from_instance_file

            return from_instance_file(document, files[0].parent, **options)
        if _SCENARIO_KEY in as_table(document):
            raise InputError(f"this is a scenario, since it has a {quote(_SCENARIO_KEY)}. Give it to bnp simulate")
        if "offers" in options and isinstance(document, dict):  # services may name what only an offer has
            document["offers"] = options["offers"]
        return instance_of(document, files[0].parent)


def is_instance_file(path: PathLike) -> bool:
    """Tell an instance from the solutions, graphs, scenarios and other files in its folder.

    A TOML or JSON file that cannot be parsed counts as one, so that it is reported and not passed over.
    """
    file = Path(path)
    if file.suffix.lower() not in (".toml", ".json") or file.name.startswith(".") or not file.is_file():
        return False
    if holds_manifests(file):
        return False
    try:
        with warnings.catch_warnings(action="ignore"):
            document = read_document(file)
    except InputError:
        return True
    keys = {key.lower() for key in document} if isinstance(document, dict) else set()
    return _SCENARIO_KEY not in keys and not keys.isdisjoint(("network", "applications", KUBERNETES))


def read_document(path: Path) -> Any:
    suffix = path.suffix.lower()
    text = read_text(path)
    if suffix == ".dat":
        raise InputError(f"one thesis-format file is not an instance. Give an instance file, or {_FOUR_FILES}")
    if suffix in graphs.GRAPH_SUFFIXES:
        raise InputError('a graph file is not an instance. Name it as "graph" in the network of an instance file')
    if suffix in (".csv", ".tsv"):
        raise InputError('a CSV file is not an instance. Name it as "sites" in the network of an instance file')
    if "\\" in text:
        # In "data\network.dat" a parser would see a line break. No path has one, so it is a folder separator.
        text = _PATH_VALUE.sub(lambda found: found[1] + _SEPARATOR.sub("/", found[2]), text)
    is_json = suffix == ".json" or (suffix != ".toml" and text.lstrip().startswith("{"))
    return parse_json(text) if is_json else parse_toml(text)


_document = read_document


def instance_of(document: object, folder: Path, *others: object) -> Instance:
    """Build the instance of a parsed file. `others` are parsed tables that ask further things of its network."""
    check_version(as_table(document), INSTANCE_VERSION)
    table = fields(document, ("network", "applications"), (VERSION_KEY, *ADDED[Instance]))
    with place("network"):
        network = _network(as_table(table["network"]), folder, (table, *others))
    applications = list(applications_of(table["applications"], folder, network.nodes))
    asked: dict[str, Any] = {key: table[key] for key in _CAPACITY if key in table} | {
        "offers": as_offers(table.get("offers", ()), folder)
    }
    spread = list(_spread(table.get("spread", ())))
    instance = Instance(
        network,
        applications,
        spread,
        table.get("max_moves"),
        table.get("stricter", ()),
        shared=_shared(table.get("shared", ())),
        **asked,
    )
    _warn_of_unused_values(instance)
    return instance


def _spread(listed: object) -> Iterator[Spread]:
    if isinstance(listed, dict):
        raise InputError("spread must be a list. In TOML, head each rule [[spread]], with two brackets")
    for number, rule in enumerate(entries(listed, "spread", "spread", ("services",), _SPREAD), 1):
        try:
            yield Spread(**rule)
        except InputError as error:
            raise InputError(f"spread {number}{str(error).removeprefix('spread')}") from None


def _shared(listed: object) -> list[SharedPart]:
    if isinstance(listed, dict):
        raise InputError("shared must be a list. In TOML, head each part [[shared]], with two brackets")
    return [SharedPart(**part) for part in entries(listed, "shared", "shared part", ("name",), ("resources", "cost"))]


def _warn_of_unused_values(instance: Instance) -> None:
    """A selected value that no node has may be misspelt, or its nodes may have gone."""
    selected = {
        (label, value): f"application {quote(application.name)}, service {quote(service.name)}"
        for application in instance.applications
        for service in application.services
        for select in (service.select, *[entry.select for entry in service.resources_where])
        for label, values in select.items()
        for value in values
    }
    labels = [node.labels for node in instance.network.nodes] + [offer.labels for offer in instance.offers]
    present = {pair for each in labels for pair in each.items()}
    for (label, value), where in selected.items():
        if (label, value) not in present:
            message = f"{where}: select: no node has the value {quote(value)} for label {quote(label)}"
            warnings.warn(message, InputWarning, stacklevel=2)


def _network(table: dict[str, Any], folder: Path, documents: Sequence[object]) -> Network:
    """`routing` can stand beside every way to give the nodes and links."""
    fields(table, (), (*graphs.SOURCES, *_FILES, *graphs.OPTIONS, "routing"))
    network = _fixed_network({key: value for key, value in table.items() if key != "routing"}, folder, documents)
    if table.get("routing") is None:
        return network
    network = replace(network, routing=table["routing"])
    if network.routing == "free" and len(network.routes) >= len(network.nodes) * (len(network.nodes) - 1) > 2:
        message = 'routing is "free", but every pair of nodes has a listed route, and listed routes still hold'
        warnings.warn(message, InputWarning, stacklevel=2)
    return network


def _fixed_network(table: dict[str, Any], folder: Path, documents: Sequence[object]) -> Network:
    if sources := [key for key in graphs.SOURCES if key in table]:
        _refuse_mixing(table, sources[0], (*graphs.SOURCES, *graphs.OPTIONS))
        return graphs.read_network(fields(table, sources, graphs.OPTIONS), folder, graphs.uses_of(*documents))
    if "topology" in table:
        _refuse_mixing(table, "topology", _FILES)
        return thesis.read_network(*_paths(fields(table, _FILES, ()), folder))
    if "nodes" not in table:
        raise InputError('give "nodes", or "graph", or "sites", or "topology" and "resources"')
    for key in table:
        if key not in ("nodes", "links", *_ROUTING):
            needed = '"topology"' if key in _FILES else '"graph" or "sites"'
            raise InputError(f"the key {quote(key)} needs {needed} beside it")
    table = fields(table, ("nodes",), ("links", *_ROUTING))
    return Network(nodes_of(table.pop("nodes")), links_of(table.pop("links", ())), **table)


def nodes_of(listed: object) -> list[Node]:
    tables = entries(listed, "nodes", "node", ("name",), ("cost", *_AMOUNTS, *ADDED[Node]), MAX_NODES)
    return [Node(**table) for table in tables]


def links_of(listed: object) -> list[Link]:
    tables = entries(listed, "links", "link", ("ends",), (*_AMOUNTS, *ADDED[Link]), MAX_LINKS)
    return [Link(**table) for table in tables]


def _refuse_mixing(table: dict[str, Any], key: str, allowed: tuple[str, ...]) -> None:
    for other in table:
        if other not in allowed:
            raise InputError(f"the key {quote(other)} cannot be used with {quote(key)}. Remove one of them")


def _paths(table: dict[str, Any], folder: Path) -> tuple[Path, Path]:
    with place("topology"):
        topology = locate(folder, table.pop("topology"))
    with place("resources"):
        return topology, locate(folder, table.pop("resources"))


def applications_of(listed: object, folder: Path, nodes: Sequence[Node]) -> Iterator[Application]:
    offered = {name for node in nodes for name in node.properties}
    if isinstance(listed, dict):
        raise InputError("applications must be a list. In TOML, head each one [[applications]], with two brackets")
    keys = ("services", "dependencies", *_FILES, *_RULES)
    total = 0
    for table in entries(listed, "applications", "application", ("name",), keys):
        name = as_name(table["name"], "an application's name")
        with place(f"application {quote(name)}", ", "):
            services, dependencies = _contents(table, folder, offered)
            rules = _rules(table)
        if (total := total + len(services)) > MAX_SERVICES:
            raise InputError(f"too many services: the limit is {MAX_SERVICES:,} services")
        yield Application(name, services, dependencies, **rules)


def _rules(table: dict[str, Any]) -> dict[str, Any]:
    together = entries(table.get("together", ()), "together", "together", ("services",), ("within",))
    chains = entries(table.get("chains", ()), "chains", "chain", ("services", "properties"), ())
    return {key: table[key] for key in _RULES if key in table} | {
        "together": [Together(**rule) for rule in together],
        "chains": [Chain(**chain) for chain in chains],
    }


def _contents(table: dict[str, Any], folder: Path, offered: set[str]) -> tuple[list[Service], list[Dependency]]:
    if named := [key for key in _FILES if key in table]:
        _refuse_mixing(table, named[0], ("name", *_FILES, *_RULES))
        return thesis.read_services(*_paths(fields(table, _FILES, ("name", *_RULES)), folder), offered)
    if "services" not in table:
        raise InputError('give "services", or "topology" and "resources"')
    within = f"application {quote(as_name(table['name']))}, "
    optional: tuple[str, ...] = (*_AMOUNTS, "nodes", "current", "migration_cost", *ADDED[Service])
    services = entries(table["services"], "services", "service", ("name",), optional, MAX_SERVICES, within=within)
    optional = (*_AMOUNTS, *ADDED[Dependency])
    dependencies = entries(
        table.get("dependencies", ()), "dependencies", "dependency", ("from", "to"), optional, within=within
    )
    return (
        [Service(**service) for service in services],
        [Dependency(each.pop("from"), each.pop("to"), **each) for each in dependencies],
    )
