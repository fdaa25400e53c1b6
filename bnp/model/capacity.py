"""What capacity planning adds to an instance: nodes that can be bought, and limits on how full a node may be."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction

from bnp.errors import InputError
from bnp.model.amounts import Amount, as_amount, as_amounts, as_count, simplest
from bnp.model.names import as_labels, as_name, as_tuple, assign, place, quote
from bnp.model.network import Node

MAX_OFFERS = 5_000
EACH_NODE = "node"
"""The entry of `survive` that stands for the loss of any one node."""
_FRACTION = re.compile(r"[0-9]{1,400}/[1-9][0-9]{0,400}")
_TAINT = re.compile(r"([^=:\s]+)(?:=([^=:\s]*))?:(NoSchedule|NoExecute|PreferNoSchedule)")


@dataclass(frozen=True)
class Offer:
    """A kind of node that can be bought.

    Args:
        name: Its name, from which those of its copies are made.
        price: The fixed cost of each copy that is used.
        resources: The capacities of a copy.
        labels: The labels of a copy.
        most: How many copies can be bought. None allows any number.
        properties: The properties of a copy.
        attach: The node to which each copy is joined, by a link that limits and costs nothing. Without it, the services
            on a copy can talk only to each other.
        taints: For a Kubernetes cluster, the taints of a copy, such as "gpu=true:NoSchedule".
    """

    name: str
    price: Amount
    resources: Mapping[str, Amount] = field(default_factory=dict)
    labels: Mapping[str, str] = field(default_factory=dict)
    most: int | None = None
    properties: Mapping[str, Amount] = field(default_factory=dict)
    attach: str | None = None
    taints: Sequence[str] = ()

    def __post_init__(self) -> None:
        assign(self, name=as_name(self.name, "an offer's name"))
        with place(f"offer {quote(self.name)}"):
            assign(
                self,
                price=as_amount(self.price, "price"),
                resources=as_amounts(self.resources, "resource", unlimited=True),
                labels=as_labels(self.labels),
                most=None if self.most is None else as_count(self.most, "most"),
                properties=as_amounts(self.properties, "property", unlimited=True),
                attach=None if self.attach is None else as_name(self.attach, "attach"),
                taints=as_texts(self.taints, "taints"),
            )
            for taint in self.taints:
                taint_parts(taint)


def offer_table(offer: Offer) -> dict[str, object]:
    """Return an offer as files hold it, without what is as by default."""
    return {key: value for key, value in vars(offer).items() if value or value == 0}


def as_json(value: object) -> object:
    """Return a setting as JSON holds it. An amount that a float would round becomes text, such as "1/3"."""
    if isinstance(value, Offer):
        return as_json(offer_table(value))
    if isinstance(value, Mapping):
        return {key: as_json(item) for key, item in value.items()}
    if isinstance(value, Fraction):
        return float(value) if Fraction(repr(float(value))) == value else str(value)
    return "inf" if value == math.inf else list(map(as_json, value)) if isinstance(value, tuple | list) else value


def taint_parts(taint: str) -> tuple[str, str, str]:
    """Return the key, the value and the effect."""
    if not (found := _TAINT.fullmatch(taint)):
        raise InputError(f"{quote(taint)} is no taint. Write KEY=VALUE:EFFECT, such as gpu=true:NoSchedule")
    return found[1], found[2] or "", found[3]


def as_texts(value: object, key: str) -> tuple[str, ...]:
    """Return one text, or a list of them, as a tuple without repeats."""
    given = [value] if isinstance(value, str) else as_tuple(value, key)
    return tuple(dict.fromkeys(as_name(each, f"each entry of {key}") for each in given))


def as_shares(value: object, key: str = "max_utilisation") -> dict[str, Amount]:
    """Return a share for each resource. One number stands for "cpu" and "memory"."""
    table = value if isinstance(value, Mapping) else dict.fromkeys(("cpu", "memory"), value)
    shares = {}
    with place(key):
        for name, given in table.items():
            exact = Fraction(given) if isinstance(given, str) and _FRACTION.fullmatch(given) else given
            shares[as_name(name, "a resource")] = share = as_amount(exact, f"the share of {name}")
            if not 0 < share <= 1:
                raise InputError(f"the share of {name} must be above 0 and at most 1, such as 0.8 for 80%")
    return shares


def utilisation_limits(
    nodes: Iterable[Node], running: Mapping[str, Mapping[str, Amount]], shares: Mapping[str, Amount]
) -> dict[str, dict[str, Amount]]:
    """Return how much of each limited resource a placement may use on each node.

    The limit only stops a node from getting fuller, so one whose `running` load is above its share may keep as much.
    """
    return {
        node.name: {
            key: min(whole, max(simplest(share * whole), running.get(node.name, {}).get(key, 0)))
            for key, share in shares.items()
            if (whole := node.resources.get(key, math.inf)) != math.inf
        }
        for node in nodes
    }


def common_unit(amounts: Iterable[Amount]) -> Fraction:
    """Return the largest amount of which all these are whole multiples, or 0 if all are 0."""
    exact = [Fraction(each) for each in set(amounts)]
    denominator = math.lcm(*(each.denominator for each in exact))
    return Fraction(math.gcd(*(int(each * denominator) for each in exact)), denominator)
