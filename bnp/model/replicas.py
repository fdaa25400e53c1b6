"""What replicas mean for dependencies, chains and moves."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from fractions import Fraction
from itertools import pairwise, product, zip_longest

from bnp.model.amounts import Amount, simplest
from bnp.model.application import Application, Dependency, Service


def pair_count(dependency: Dependency, sources: int, targets: int) -> int:
    """Return how many pairs a dependency makes between this many replicas of its two ends."""
    return sources * targets if dependency.pairing == "all" else max(sources, targets)


def pairs(dependency: Dependency, sources: int, targets: int) -> Iterator[tuple[int, int]]:
    """Yield the pairs of a dependency, as positions among the replicas of its source and of its target."""
    if dependency.pairing == "all":
        return product(range(sources), range(targets))
    return ((pair % sources, pair % targets) for pair in range(max(sources, targets)))


def pair_resources(dependency: Dependency, sources: int, targets: int) -> Mapping[str, Amount]:
    """Return what each pair uses: an even share of the dependency's resources."""
    count = pair_count(dependency, sources, targets)
    if count == 1:
        return dependency.resources
    return {name: simplest(Fraction(amount) / count) for name, amount in dependency.resources.items()}


def chain_path_counts(application: Application) -> Iterator[int]:
    """Yield the number of paths of replicas along each chain, without listing them."""
    if not application.chains:
        return
    count = {service.name: service.count for service in application.services}
    dependencies = {(each.source, each.target): each for each in application.dependencies}
    for chain in application.chains:
        ending_at = [1] * count[chain.services[0]]
        for source, target in pairwise(chain.services):
            dependency = dependencies[source, target]
            if dependency.pairing == "all":
                ending_at = [sum(ending_at)] * count[target]
            else:
                before, ending_at = ending_at, [0] * count[target]
                for first, second in pairs(dependency, count[source], count[target]):
                    ending_at[second] += before[first]
        yield sum(ending_at)


def moves(service: Service, hosts: Mapping[str, str]) -> int:
    """Return how many of a service's replicas leave their current node.

    Replicas are interchangeable, so their numbers play no part. One that is added or dropped does not move.
    """
    if service.current is None:
        return 0
    if service.replicas is None and isinstance(service.current, str):
        return int(hosts.get(service.name, service.current) != service.current)
    before = Counter(node for node in service.current_nodes if node is not None)
    after = Counter(hosts[name] for name in service.names if name in hosts)
    return min(before.total(), after.total()) - (before & after).total()


def changes(service: Service, hosts: Mapping[str, str]) -> Iterator[tuple[str, str | None, str | None]]:
    """Yield (replica, node before, node after) for each replica that moves, starts (from None) or stops (to None).

    A replica on a node where any replica ran has stayed. Those that are left are paired off, as few as `moves` counts.
    """
    if service.replicas is None and (service.current is None or isinstance(service.current, str)):
        if (host := hosts.get(service.name)) != service.current:
            yield service.name, service.current, host
        return
    numbered = service.replicas or len(service.current_nodes) > 1
    before = {
        f"{service.name}#{number}" if numbered else service.name: node
        for number, node in enumerate(service.current_nodes, 1)
    }
    after = {name: hosts[name] for name in service.names if name in hosts}
    vacated = defaultdict(list)
    for name, node in before.items():
        if node is not None and after.get(name) != node:
            vacated[node].append(name)
    arriving = {}
    for name, node in after.items():
        if before.get(name) != node:
            if vacated[node]:
                vacated[node].pop()
            else:
                arriving[name] = node
    leaving = {name: node for node, names in vacated.items() for name in names}
    for name in [name for name in arriving if name in leaving]:
        yield name, leaving.pop(name), arriving.pop(name)
    for left, arrived in zip_longest(leaving, arriving):
        yield arrived or left, leaving.get(left), arriving.get(arrived)
