"""The checker's part for rules over several services: apart, together, chains, spread and the limit on moves."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from itertools import pairwise

from bnp.model.amounts import Amount, shown_amount, simplest
from bnp.model.application import Application
from bnp.model.flows import ChosenRoutes, Route, route_value
from bnp.model.names import quote
from bnp.model.network import Network
from bnp.model.placements import Hosts, Placed
from bnp.model.replicas import pairs
from bnp.model.rules import Chain, Spread, Together, chain_label


def too_many_moves(moved: int, max_moves: int | None) -> Iterator[str]:
    if max_moves is not None and moved > max_moves:
        services_move = "1 service moves" if moved == 1 else f"{moved} services move"
        yield f"{services_move}, above the max_moves of {max_moves}"


def broken_rules(
    network: Network, application: Application, hosts: Hosts, chosen: ChosenRoutes | None = None
) -> list[str]:
    """List the violations of an application's own rules. A service without a known node is left out."""
    causes = _broken_within(network, application, hosts, chosen)
    return [f"application {quote(application.name)}: {cause}" for cause in causes]


def _by_service(application: Application, hosts: Hosts) -> dict[str, Hosts]:
    return {each.name: {name: hosts[name] for name in each.names if name in hosts} for each in application.services}


def _broken_within(
    network: Network, application: Application, hosts: Hosts, chosen: ChosenRoutes | None
) -> Iterator[str]:
    by_service = _by_service(application, hosts)

    def hosts_of(services: Sequence[str]) -> Hosts:
        return {name: node for service in services for name, node in by_service[service].items()}

    for group in application.apart:
        yield from _not_apart(hosts_of(group))
    for together in application.together:
        yield from _not_together(network, together, hosts_of(together.services))
    for chain in application.chains:
        for name, limit in chain.properties.items():
            value, path = longest_path(network, application, chain, name, hosts, chosen)
            if value > limit:
                yield (
                    f"{chain_label(chain)}: {quote(name)} is {shown_amount(value)} along "
                    f"{', '.join(map(quote, path))}, above the limit of {shown_amount(limit)}"
                )


def _not_apart(hosts: Hosts) -> Iterator[str]:
    sharing = defaultdict(list)
    for name, node in hosts.items():
        sharing[node].append(name)
    for node, names in sharing.items():
        if len(names) > 1:
            yield f"services {' and '.join(map(quote, names))} must be apart, but share node {quote(node)}"


def _not_together(network: Network, together: Together, hosts: Hosts) -> Iterator[str]:
    label = together.within
    first_in: dict[str, str] = {}
    for name, node in hosts.items():
        if (domain := _domain(network, node, label)) is None:
            yield f"together: service {quote(name)} is on {_lacking(node, label)}"
        else:
            first_in.setdefault(domain, name)
    if len(first_in) > 1:
        (here, one), (there, other) = list(first_in.items())[:2]
        yield (
            f"services {quote(one)} and {quote(other)} must be together, "
            f"but are on {_domain_text(here, label)} and {_domain_text(there, label)}"
        )


def longest_path(
    network: Network,
    application: Application,
    chain: Chain,
    name: str,
    hosts: Hosts,
    chosen: ChosenRoutes | None = None,
) -> tuple[Amount, tuple[str, ...]]:
    """Return the largest sum of a property over a chain's paths of replicas, and such a path.

    A pair without a node or a route connects nothing. Where no path is left, the sum is 0 and the path empty.
    """

    @cache
    def length(source: str, target: str, path: Route | None) -> Amount | None:
        route = path or network.route(source, target)
        return None if route is None else route_value(network, route, name)

    services = {service.name: service for service in application.services}
    dependencies = {(each.source, each.target): each for each in application.dependencies}
    longest: dict[str, tuple[Amount, tuple[str, ...]]] = {
        replica: (0, (replica,)) for replica in services[chain.services[0]].names if replica in hosts
    }
    for ends in pairwise(chain.services):
        sources, targets = (services[end].names for end in ends)
        before, longest = longest, {}
        for first, second in pairs(dependencies[ends], len(sources), len(targets)):
            source, target = sources[first], targets[second]
            if source not in before or target not in hosts:
                continue
            if (leg := length(hosts[source], hosts[target], (chosen or {}).get((source, target)))) is not None:
                value = simplest(before[source][0] + leg)
                if target not in longest or value > longest[target][0]:
                    longest[target] = (value, (*before[source][1], target))
    return max(longest.values(), key=lambda found: found[0], default=(0, ()))


def unevenly_spread(network: Network, spread: Spread, members: Placed) -> Iterator[str]:
    """`members` are the applications that the rule names, with their hosts."""
    held: Counter[str] = Counter()
    for member, hosts in members:
        application, by_service = member.name, _by_service(member, hosts)
        for name, node in (host for service in spread.services[application] for host in by_service[service].items()):
            if (domain := _domain(network, node, spread.over)) is None:
                yield f"application {quote(application)}, service {quote(name)} is on {_lacking(node, spread.over)}"
            else:
                held[domain] += 1
    for domain in _domains(network, spread.over) if spread.at_least else held:
        holds = f"{_domain_text(domain, spread.over)} holds {held[domain]} of its services"
        if spread.at_most is not None and held[domain] > spread.at_most:
            yield f"{holds}, above the at_most of {spread.at_most}"
        if spread.at_least is not None and held[domain] < spread.at_least:
            yield f"{holds}, below the at_least of {spread.at_least}"


def _domain(network: Network, node: str, label: str | None) -> str | None:
    """Return what a rule counts a node as: its value of the label or, where the rule has no label, itself."""
    return node if label is None else network.node(node).labels.get(label)


def _domains(network: Network, label: str | None) -> Iterable[str]:
    found = (_domain(network, node.name, label) for node in network.nodes)
    return dict.fromkeys(domain for domain in found if domain is not None)


def _domain_text(domain: str, label: str | None) -> str:
    return f"node {quote(domain)}" if label is None else f"{quote(label)} = {quote(domain)}"


def _lacking(node: str, label: str | None) -> str:
    return f"node {quote(node)}, which has no label {quote(label or '')}"
