"""The nodes that can be bought, their names, and the instance that has some of them."""

import math
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from itertools import count, islice
from typing import TYPE_CHECKING, cast

from bnp.errors import InputError
from bnp.model import Instance, Link, Network, Node
from bnp.model.amounts import amount_text, as_number
from bnp.model.capacity import Offer
from bnp.model.instance import without_questions
from bnp.model.limits import MAX_NODES, refuse_above
from bnp.model.names import altered, quote
from bnp.model.network import names_in
from bnp.model.result import BoughtNode

if TYPE_CHECKING:
    from bnp.kubernetes.translate.outline import Outline
    from bnp.kubernetes.translate.translation import Translation

Copies = Mapping[str, str]
"""The names of new nodes, each with its machine type."""
_MOST_SAMPLES = 5_000
_NEUTRAL = {"sum": 0, "min": math.inf, "product": 1}
"""By aggregate, the value of a link that changes no route."""


class Market:
    """A *machine type* is an offer or, in a cluster, an offer in one zone. Its copies are named TYPE-1, TYPE-2, ..."""

    def __init__(self, instance: Instance, bought: Mapping[str, int] | None = None) -> None:
        """`bought` says how many copies of each offer are among the nodes already, which counts against `most`."""
        self.instance = instance
        self.types: dict[str, Offer] = {}
        for name, offer in _machine_types(instance):
            if self.types.setdefault(name, offer) is not offer:
                other = self.types[name].name
                raise InputError(f"offers {quote(other)} and {quote(offer.name)} would give their nodes one name")
        self.left = {
            offer.name: math.inf if offer.most is None else max(0, offer.most - (bought or {}).get(offer.name, 0))
            for offer in instance.offers
        }
        """By offer, how many more can be bought."""
        self.open_types = [name for name, offer in self.types.items() if self.left[offer.name]]
        self._instances: dict[frozenset[str], Instance] = {}

    @property
    def zone_label(self) -> str:
        """The label that gives the zone of a cluster's nodes."""
        source = self.instance.origin and cast("Outline", self.instance.origin).source
        return source.settings.zone_by if source else ""

    @cached_property
    def samples(self) -> dict[str, str]:
        """One copy of each type that can be bought, or more if a cluster's pending pods find no place with one."""
        best, each = self.copies(dict.fromkeys(self.open_types, 1)), 1
        if not best or self.instance.origin is None:
            return best
        while (fewest := _unplaced(self.with_copies(best))) and each * len(self.open_types) < _MOST_SAMPLES:
            each *= 4
            more = self.copies(
                Counter(dict.fromkeys(self.open_types, 1)) | self.within_supply(dict.fromkeys(self.open_types, each))
            )
            if _unplaced(self.with_copies(more)) >= fewest:
                break
            best = more
        return best

    def copies(self, counts: Mapping[str, int]) -> dict[str, str]:
        """Name the first so many copies of each type. Names that the network has already are skipped."""
        taken, copies = self.instance.network.node_numbers, dict[str, str]()
        for kind in filter(counts.__contains__, self.types):
            names = (name for number in count(1) if (name := f"{kind}-{number}") not in taken)
            copies |= dict.fromkeys(islice(names, counts[kind]), kind)
        return copies

    def within_supply(self, counts: Mapping[str, int], beside: Mapping[str, int] | None = None) -> Counter[str]:
        """Cut the counts down to what `beside` leaves of each offer's `most`. The first types are served first."""
        left, kept = dict(self.left), Counter[str]()
        for kind, taken in (beside or {}).items():
            left[self.types[kind].name] -= taken
        for kind, wanted in counts.items():
            kept[kind] = int(min(wanted, left[self.types[kind].name]))
            left[self.types[kind].name] -= kept[kind]
        return +kept

    def type_of(self, node: str) -> str | None:
        kind, _, number = node.rpartition("-")
        return kind if kind in self.types and number.isdecimal() else None

    def oversold(self, copies: Copies) -> list[str]:
        """Return the offers of which these are too many."""
        counts = Counter(self.types[kind].name for kind in copies.values())
        return [name for name, bought in counts.items() if bought > self.left[name]]

    def receipts(self, copies: Copies) -> list[BoughtNode]:
        offers = ((name, self.types[kind]) for name, kind in copies.items())
        return [BoughtNode(name, each.name, dict(each.labels), as_number(each.price)) for name, each in offers]

    def with_copies(self, copies: Copies) -> Instance:
        """Return the instance with these nodes too, and with the same questions."""
        if not copies:
            return self.instance
        if (key := frozenset(copies)) not in self._instances:
            refuse_above(len(copies) + len(self.instance.network.nodes), MAX_NODES, "nodes and copies of offers")
            is_cluster = self.instance.origin is not None
            self._instances[key] = self.translation(copies).instance if is_cluster else self._plain_with(copies)
        return self._instances[key]

    def translation(self, copies: Copies) -> "Translation":
        from bnp.kubernetes.cluster.offered_nodes import NewNode  # spares all other input these imports
        from bnp.kubernetes.translate.translation import read_again

        return read_again(self.instance, [NewNode(name, self.types[kind]) for name, kind in copies.items()])

    def _plain_with(self, copies: Copies) -> Instance:
        network, offers = self.instance.network, {name: self.types[kind] for name, kind in copies.items()}
        nodes = [
            Node(name, 0, offer.resources, offer.properties, offer.price, labels=offer.labels)
            for name, offer in offers.items()
        ]
        links = list(self._links((name, offer.attach) for name, offer in offers.items() if offer.attach))
        larger = replace(
            network, nodes=[*network.nodes, *nodes], links=[*network.links, *links], routes=_listed(network)
        )
        return altered(self.instance, network=larger)

    def _links(self, ends: Iterable[tuple[str, str]]) -> Iterator[Link]:
        network, applications = self.instance.network, self.instance.applications
        users = [*network.links, *(each for application in applications for each in application.dependencies)]
        chains = [chain for application in applications for chain in application.chains]
        resources = dict.fromkeys(names_in(users, "resources"), math.inf)
        names = (*names_in((*users, *chains), "properties"), *network.aggregate, *filter(None, [network.route_by]))
        properties = {name: _NEUTRAL[network.aggregate.get(name, "sum")] for name in names}
        return (Link(pair, resources, properties) for pair in ends)


def _listed(network: Network) -> list[tuple[str, ...]]:
    return [tuple(route) for route in network.routes]


def plain(instance: Instance) -> Instance:
    """Return the placement problem alone, which any solve takes."""
    return altered(without_questions(instance), origin=None)


def with_lasting_rules(problem: Instance, with_copies: Instance, own: Instance) -> Instance | None:
    """Return the problem with only the rules that hold whatever is bought, or None if it cannot be told which.

    The counts that stand for a cluster's spreads depend on its nodes. One lasts if the copies have not changed it.
    """
    if with_copies.origin is None or with_copies is own:
        return problem
    if any("chosen beforehand" in note for each in (own, with_copies) for note in each.stricter):
        return None

    def values(instance: Instance, label: str | None) -> set[str | None]:
        return {node.name if label is None else node.labels.get(label) for node in instance.network.nodes}

    changed = [
        rule
        for rule in with_copies.spread
        if rule not in own.spread or (rule.at_least and values(own, rule.over) != values(with_copies, rule.over))
    ]
    return (
        altered(problem, spread=tuple(each for each in problem.spread if each not in changed)) if changed else problem
    )


def _unplaced(instance: Instance) -> int:
    """Count the pods that reading the cluster has left pending, or has pinned for want of another place."""
    from bnp.kubernetes.pinning.unplaceable_pods import NO_PLACE

    outline = cast("Outline", instance.origin)
    return sum(outline.left_out.values()) + sum(pod.stays == NO_PLACE for pod in outline.pods.values())


def _machine_types(instance: Instance) -> Iterator[tuple[str, Offer]]:
    if instance.origin is None:
        yield from ((offer.name, _in_terms_of(instance.network, offer)) for offer in instance.offers)
    elif instance.offers and (source := cast("Outline", instance.origin).source) is not None:
        for offer in source.offers:
            name = "-".join(filter(None, ["new", offer.name, offer.labels.get(source.settings.zone_by)]))
            yield re.sub("[^a-z0-9]+", "-", name.lower()).strip("-"), offer


def _in_terms_of(network: Network, offer: Offer) -> Offer:
    """A price list cannot tell whether a column of numbers is a resource, a property or a label. The nodes can."""
    first = network.nodes[0]
    if offer.resources.keys() <= first.resources.keys():
        return offer
    resources, properties, labels = (names_in(network.nodes, key) for key in ("resources", "properties", "labels"))
    others = {name: amount for name, amount in offer.resources.items() if name not in resources}
    return replace(
        offer,
        properties={name: amount for name, amount in others.items() if name in properties} | dict(offer.properties),
        labels={name: amount_text(amount) for name, amount in others.items() if name in labels} | dict(offer.labels),
    )
