"""The losses that a plan must survive, and what is known beforehand of the restarts that follow one."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, NamedTuple, cast

from bnp.errors import InputError
from bnp.model import Amount, Instance, Network, Service, Spread
from bnp.model.capacity import EACH_NODE
from bnp.model.names import altered, quote, unknown
from bnp.questions.faults import Fault, faults_of
from bnp.questions.impact import SuitableNodes

if TYPE_CHECKING:
    from bnp.kubernetes.translate.outline import Outline
    from bnp.kubernetes.translate.scheduling_rules import SpreadRule

ServiceKey = tuple[str, str]
"""The names of an application and of one of its services."""


def resolved(survive: tuple[str, ...], network: Network) -> tuple[str, ...]:
    """Write each label in full, such as "topology.kubernetes.io/zone" for "zone". Refuse what no node has."""
    entries = []
    for entry in survive:
        label, has_value, value = entry.partition("=")
        if entry != EACH_NODE:
            try:
                faults = faults_of(network, label, False, None)
            except InputError as error:
                raise InputError(f'survive: {str(error).rstrip(".")}. For the loss of any node, give "node"') from None
            if has_value and value not in (values := [fault.name for fault in faults]):
                raise InputError(f"survive: label {quote(faults[0].kind)}: {unknown('value', value, values)}")
            entry = faults[0].kind + has_value + value
        entries.append(entry)
    return tuple(dict.fromkeys(entries))


def losses_of(instance: Instance, survive: tuple[str, ...]) -> list[Fault]:
    """List the losses, those of whole labels first. A label that only unbought offers have makes none."""
    network, losses = instance.network, dict[Fault, None]()
    labels = {label for node in network.nodes for label in node.labels}
    for label, has_value, value in (entry.partition("=") for entry in survive if entry != EACH_NODE):
        if label in labels or any(each.endswith(f"/{label}") for each in labels):
            losses |= {
                each: None for each in faults_of(network, label, False, None) if not has_value or each.name == value
            }
    if EACH_NODE in survive:
        hosts = None if instance.origin is None else list(cast("Outline", instance.origin).allocatable)
        losses |= dict.fromkeys(faults_of(network, None, False, hosts))
    return list(losses)


def loss_text(kind: str, name: str) -> str:
    return f"{kind.rpartition('/')[2]} {quote(name)}"


def counting_rules(instance: Instance) -> Iterator[Spread]:
    """Yield the spread rules, and each group of `apart` as one."""
    yield from instance.spread
    for application in instance.applications:
        yield from (Spread({application.name: group}, at_most=1) for group in application.apart if group)


def members_of(rule: Spread) -> list[ServiceKey]:
    return [(owner, name) for owner, names in rule.services.items() for name in names]


class _Restart(NamedTuple):
    suitable: frozenset[str]
    """It is tied to a loss that takes all of these."""
    hosts: frozenset[str]
    """Where a replacement may start."""


class _TopologySpread(NamedTuple):
    """A spread of a cluster's workload whose plan has pods in every domain."""

    workload: int
    rule: "SpreadRule"
    services: dict[str, tuple[str, ...]]
    own_nodes: dict[str | None, set[str]]
    """By domain, its nodes that are not bought."""
    pods: int
    fullest: int
    """The most pods that a plan has in one domain."""


class RestartRules:
    """Some of what every recovery keeps to, and nothing that one may break. So a bound may rest on it.

    A cluster's come from the scheduler, which knows neither `max_utilisation` nor the plan's other restraints.
    """

    def __init__(self, instance: Instance) -> None:
        self.room: dict[str, Mapping[str, Amount]] = {node.name: node.resources for node in instance.network.nodes}
        self.limits: list[Spread] = []
        """Those that hold after any loss."""
        self._topology_spreads: list[_TopologySpread] = []
        self._restarts: dict[tuple[str, str], _Restart] = {}
        self._scheduling = None if instance.origin is None else cast("Outline", instance.origin).scheduling
        if self._scheduling is None:
            self._read_plain(instance)
        else:
            self._read_cluster(instance, cast("Outline", instance.origin))

    def hosts(self, application: str, service: Service) -> frozenset[str]:
        own = {self._restarts[application, name].hosts for name in service.names}
        return own.pop() if len(own) == 1 else frozenset().union(*own)

    def limits_after(self, failed: frozenset[str]) -> list[Spread]:
        """Return rules with only `at_most`, which count the services that are left and those that restart."""
        return [*self.limits, *(self._limit_of(each, failed) for each in self._topology_spreads)]

    def is_exempt(self, application: str, replica: str, failed: frozenset[str]) -> bool:
        """Tell whether a replica is tied to these nodes."""
        restart = self._restarts.get((application, replica))
        return restart is None or restart.suitable <= failed

    def may_be_exempt_for_a_node(self, application: str, replica: str) -> bool:
        return len(self._restarts[application, replica].suitable) <= 1

    def may_wait(self, application: str, replica: str, failed: frozenset[str]) -> bool:
        """Tell whether a pod's spread loses a whole domain, so that no further node would let it start sooner."""
        from bnp.kubernetes.plan.scheduler import lost_domains  # spares all other input its imports

        if (rules := self._scheduling) is None or (application, replica) not in rules.replicas:
            return True
        workload = rules.replicas[application, replica].workload
        return any(lost_domains(rules, workload, rule, failed) for rule in rules.workloads[workload].spreads)

    def _limit_of(self, spread: _TopologySpread, failed: frozenset[str]) -> Spread:
        """A replacement goes to a domain only while that holds fewer than `maxSkew` pods more than the emptiest.

        While D domains count, the emptiest has at most (N - 1) // D of the N pods. A lost domain stops counting for
        pods that wait. Which domains are lost whole depends on what is bought, so D is taken as low as it can be.
        """
        from bnp.kubernetes.plan.scheduler import lost_domains

        assert self._scheduling is not None
        constraint, domains = spread.rule.constraint, len(spread.own_nodes)
        rules = self._scheduling.workloads[spread.workload].spreads
        if any(lost_domains(self._scheduling, spread.workload, rule, failed) for rule in rules):
            domains = sum(not nodes <= failed for nodes in spread.own_nodes.values())
        most_domains = len(spread.own_nodes) - len(lost_domains(self._scheduling, spread.workload, spread.rule, failed))
        least = 0 if most_domains < constraint.min_domains else (spread.pods - 1) // max(1, domains)
        return Spread(spread.services, constraint.term.key, max(spread.fullest, least + constraint.max_skew))

    def _read_plain(self, instance: Instance) -> None:
        suitable = SuitableNodes(instance.network)
        for application in instance.applications:
            for service in application.services:
                restart = _Restart(suitable(service), suitable(service))
                self._restarts |= {(application.name, name): restart for name in service.names}
        self.limits = [altered(rule, at_least=None) for rule in counting_rules(instance) if rule.at_most is not None]

    def _read_cluster(self, instance: Instance, outline: "Outline") -> None:
        from bnp.kubernetes.cluster.nodes import HOSTNAME
        from bnp.kubernetes.translate.applications import in_cores

        rules = outline.scheduling
        self.room |= {node: in_cores(room) for node, room in rules.room.items()}
        members: defaultdict[int, list[ServiceKey]] = defaultdict(list)
        pinned, known = set(), {}
        for application in instance.applications:
            for service in application.services:
                for pod in ((application.name, name) for name in service.names):
                    replica = rules.replicas[pod]
                    workload = rules.workloads[replica.workload]
                    if (key := (replica.suitable, workload.pod.tolerations)) not in known:
                        known[key] = (replica.suitable & rules.nodes.tolerated(key[1])) - rules.closed
                    self._restarts[pod] = _Restart(replica.suitable, known[key])
                    if outline.pods[pod].stays:  # it may break its anti-affinity as it runs
                        pinned.add(replica.workload)
                members[replica.workload].append((application.name, service.name))
        for number, services in members.items():
            if number not in pinned:
                self._topology_spreads += _topology_spreads(instance, outline, number, services)
            for label, avoided in () if number in pinned else rules.workloads[number].avoids:
                if number in avoided and rules.nodes.having(label) == rules.nodes.all:
                    names = {services[0][0]: [name for _, name in services]}
                    self.limits.append(Spread(names, None if label == HOSTNAME else label, at_most=1))


def _topology_spreads(
    instance: Instance, outline: "Outline", workload: int, services: list[ServiceKey]
) -> Iterator[_TopologySpread]:
    """Offers must add no domain, since the number of domains would then depend on what is bought."""
    from bnp.kubernetes.cluster.nodes import HOSTNAME

    nodes, names = outline.scheduling.nodes, {services[0][0]: tuple(name for _, name in services)}
    new = {node.name for node in outline.source.settings.new_nodes} if outline.source else set()
    for rule in outline.scheduling.workloads[workload].spreads:
        label = rule.constraint.term.key
        domains: dict[str | None, set[str]] = {}
        for node in rule.nodes - new:
            domains.setdefault(nodes.value(node, label), set()).add(node)
        if label == HOSTNAME or rule.counted != {workload} or rule.constraint.honours_taints or rule.nodes != nodes.all:
            continue
        for planned in (
            instance.spread[: outline.hard_spreads] if len(domains) == len(list(nodes.values(label))) else ()
        ):
            if planned.over == label and planned.at_least and planned.services == names:
                pods = sum(replica.workload == workload for replica in outline.scheduling.replicas.values())
                fullest = min(planned.at_most or pods, pods - (len(domains) - 1) * planned.at_least)
                yield _TopologySpread(workload, rule, names, domains, pods, fullest)


class Exemptions:
    """What a loss excuses is judged with all that could be bought, so that buying one machine ties nothing to it."""

    def __init__(self, with_samples: Instance, last_copies: Mapping[str, str]) -> None:
        """`last_copies` has, by machine type, the sample of each one of which only one more can be bought."""
        self.rules, self._network, self._last_copies = RestartRules(with_samples), with_samples.network, last_copies
        self._failed: dict[tuple[str, str], frozenset[str]] = {}

    def failed_nodes(self, loss: Fault, machine_type: str | None = None) -> frozenset[str]:
        """Return what a loss takes of the nodes and samples. `machine_type` is that of the lost node, if a copy."""
        if loss.kind == EACH_NODE and loss.nodes == {loss.name}:
            return frozenset(filter(None, [self._last_copies.get(machine_type) if machine_type else loss.name]))
        if (key := (loss.kind, loss.name)) not in self._failed:
            self._failed[key] = frozenset(n.name for n in self._network.nodes if n.labels.get(loss.kind) == loss.name)
        return self._failed[key]
