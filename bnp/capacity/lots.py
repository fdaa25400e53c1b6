"""The instance in counts, for the programme in `node_counts.py`: lots of equal services, and groups of equal nodes."""

import math
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain
from typing import NamedTuple

from bnp.capacity.losses import Exemptions, ServiceKey, counting_rules, members_of
from bnp.capacity.market import Market
from bnp.model import Amount, Application, Instance, Node, Service, Spread
from bnp.model.capacity import common_unit
from bnp.questions.faults import Fault
from bnp.questions.impact import SuitableNodes


@dataclass
class Lot:
    """Services that the programme does not tell apart."""

    example: Service
    application: Application
    allowed: frozenset[str]
    restart_hosts: frozenset[str]
    exempt: tuple[bool, ...]
    """For each loss of a label's value, and last for the loss of some node."""
    services: list[ServiceKey] = field(default_factory=list)
    count: int = 0

    @property
    def is_required(self) -> bool:
        return self.application.price_of_rejection is None

    def cost_on(self, node: Node) -> Amount:
        used = self.example.resources_on(node.labels)
        priced = sum(price * used.get(name, 0) for name, price in node.prices.items())
        return node.cost + priced + self.example.costs.get(node.name, 0)


class CountLimit(NamedTuple):
    """How many services of some lots each node, or each value of the label `over`, holds."""

    lots: list[int]
    over: str | None
    at_most: int | None
    at_least: int | None


class NodeGroup(NamedTuple):
    nodes: list[Node]
    """Those on which most runs come first."""
    place: tuple[Hashable, ...]
    """Its values of the labels that rules and losses go by, and its `case`."""
    case: int
    """Its position in `CountedInstance.demands`."""
    machine_type: str | None
    """It is None for nodes that the network has. Otherwise the one node is a sample."""
    moves: int
    move_cost: Amount
    """What leaving one of the nodes empty takes at least."""


class CountedInstance:
    def __init__(
        self, instance: Instance, market: Market, exemptions: Exemptions | None, losses: Sequence[Fault]
    ) -> None:
        """`instance` is plain, and has the market's samples. `losses` are those of whole labels."""
        self.instance, self.market, self.losses = instance, market, losses
        self.room = exemptions.rules.room if exemptions else {}
        rules = [list(counting_rules(instance)), exemptions.rules.limits if exemptions else []]
        rules += [exemptions.rules.limits_after(loss.nodes) for loss in losses] if exemptions else []
        self.lots = self._lots(exemptions, rules)
        lot_of = {key: number for number, lot in enumerate(self.lots) for key in lot.services}
        self.limits, self.lasting_limits, *self.limits_by_loss = (self._limits(each, lot_of) for each in rules)
        self._case_of, examples = self._cases()
        self.demands = [[lot.example.resources_on(node.labels) for lot in self.lots] for node in examples]
        """By case and lot, what one service uses. On the nodes of one case, each service has the same demands."""
        self.needs_alone = [[instance.needs_alone(lot.example, node) for lot in self.lots] for node in examples]
        """The same with its shared parts. They decide where it fits, but add to no load or cost in the programme."""
        self.resources = list({key: None for case in self.needs_alone for each in case for key in each if each[key]})
        self.groups = self._groups()

    @property
    def cost_unit(self) -> Amount:
        """Every cost that the programme counts is a multiple of this."""
        costs = [lot.application.price_of_rejection or 0 for lot in self.lots]
        for group in self.groups:
            node = group.nodes[0]
            costs += [node.fixed_cost, group.move_cost]
            costs += [lot.cost_on(node) for lot in self.lots]
        return common_unit(each for each in costs if math.isfinite(each))

    def _lots(self, exemptions: Exemptions | None, rules: Iterable[list[Spread]]) -> list[Lot]:
        """Services with a rule each, and the same one, share a lot. Its limits are then the sums of theirs."""
        counted_by = defaultdict(list)
        for stage, listed in enumerate(rules):
            for number, rule in enumerate(listed):
                members = members_of(rule)
                for key in members:
                    counted_by[key].append(
                        (stage, rule.over, rule.at_most, rule.at_least, len(members) > 1 and number + 1)
                    )
        suitable, lots = SuitableNodes(self.instance.network), dict[Hashable, Lot]()
        for application in self.instance.applications:
            owner = application.name
            for service in application.services:
                allowed, hosts, exempt = suitable(service), frozenset[str](), []
                if exemptions is not None:
                    hosts, names = exemptions.rules.hosts(owner, service), service.names
                    exempt = [
                        any(exemptions.rules.is_exempt(owner, n, loss.nodes) for n in names) for loss in self.losses
                    ]
                    exempt.append(any(exemptions.rules.may_be_exempt_for_a_node(owner, name) for name in names))
                own_rules = tuple(counted_by[owner, service.name])
                traits = (
                    *(frozenset(table.items()) for table in (service.resources, service.costs)),
                    *(repr(service.resources_where), tuple(service.uses)),
                    *(allowed, hosts, *exempt, own_rules, own_rules and service.count),
                    application.price_of_rejection is not None and owner,
                )
                lot = lots.setdefault(traits, Lot(service, application, allowed, hosts, tuple(exempt)))
                lot.services.append((owner, service.name))
                lot.count += service.count
        return list(lots.values())

    def _cases(self) -> tuple[dict[str, int], list[Node]]:
        """Return the case of each node, and a node of each case."""
        entries = [entry for lot in self.lots for entry in lot.example.resources_where]
        cases: dict[tuple[bool, ...], tuple[int, Node]] = {}
        case_of = {}
        for node in self.instance.network.nodes:
            selected = tuple(entry.selects(node.labels) for entry in entries)
            case_of[node.name] = cases.setdefault(selected, (len(cases), node))[0]
        return case_of, [node for _, node in cases.values()]

    def _limits(self, rules: list[Spread], lot_of: Mapping[ServiceKey, int]) -> list[CountLimit]:
        limits: dict[Hashable, CountLimit] = {}
        for rule in filter(members_of, rules):
            lots = sorted({lot_of[key] for key in members_of(rule)})
            times = len(self.lots[lots[0]].services) if len(members_of(rule)) == 1 else 1
            most, least = (None if each is None else each * times for each in (rule.at_most, rule.at_least))
            limits[*lots, rule.over, most, least] = CountLimit(lots, rule.over, most, least)
        return list(limits.values())

    def _groups(self) -> list[NodeGroup]:
        running, moves, move_cost = self._what_runs()
        limits = chain(self.limits, self.lasting_limits, *self.limits_by_loss)
        labels = [*{each.over for each in limits}, *{each.kind for each in self.losses}]
        domains = list({nodes: None for lot in self.lots for nodes in (lot.allowed, lot.restart_hosts)})
        priced = [lot for lot in self.lots if lot.example.costs]
        first_samples = {kind: name for name, kind in reversed(self.market.samples.items())}
        own: dict[Hashable, NodeGroup] = {}
        samples = []
        for node in sorted(self.instance.network.nodes, key=lambda node: -running[node.name]):
            name, tables = node.name, (node.resources, self.room.get(node.name, {}))
            case = self._case_of[name]
            place = *(node.labels.get(label) for label in labels if label), case
            if name in self.market.samples:
                if first_samples[self.market.samples[name]] == name:
                    samples.append(NodeGroup([node], place, case, self.market.samples[name], 0, 0))
            else:
                sizes = [table.get(resource, 0) for table in tables for resource in self.resources]
                sizes += [name in nodes for nodes in domains]
                costs = node.fixed_cost, node.cost, *node.prices.items(), *(lot.cost_on(node) for lot in priced)
                group = NodeGroup([], place, case, None, moves[name], move_cost[name])
                own.setdefault((place, *sizes, costs, group.moves, group.move_cost), group).nodes.append(node)
        return [*own.values(), *samples]

    def _what_runs(self) -> tuple[Counter[str], Counter[str], defaultdict[str, Amount]]:
        """Return by node the replicas there, and the moves that emptying it forces, if they count, and their cost."""
        running, moves, cost = Counter[str](), Counter[str](), defaultdict[str, Amount](int)
        for application in self.instance.applications:
            for service in application.services:
                running.update(nodes := list(filter(None, service.current_nodes)))
                must_move = application.price_of_rejection is None and len(nodes) <= service.count
                for node in (
                    nodes if must_move and (service.migration_cost or self.instance.max_moves is not None) else ()
                ):
                    moves[node] += 1
                    cost[node] += service.migration_cost
        return running, moves, cost
