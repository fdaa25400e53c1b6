"""Rules over several services. They name declared services, and a replicated one stands for all its replicas."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

from bnp.errors import InputError
from bnp.model.amounts import Amount, as_amounts, as_count
from bnp.model.names import as_name, as_table, as_tuple, assign, distinct_names, place, quote
from bnp.model.tables import WatchedTable


@dataclass(frozen=True)
class Together:
    """Services of one application that share a node, or a value of a label.

    Args:
        services: Their names. A replicated service stands for all its replicas.
        within: The label, such as "zone". Without it, they share one node.
    """

    services: Sequence[str]
    within: str | None = None

    def __post_init__(self) -> None:
        with place("together"):
            assign(
                self,
                services=distinct_names(self.services, "services", "service"),
                within=None if self.within is None else as_name(self.within, "within"),
            )
            if not self.services:
                raise InputError("services is empty. Name those that belong together")


@dataclass(frozen=True)
class Chain:
    """Upper limits on link properties, summed over the routes of the dependencies from each service to the next.

    Args:
        services: Their names, from the first to the last. A chain may come back to a service, as a round trip does, but
            uses no dependency twice.
        properties: The limits, such as `{"latency": 12}`.
    """

    services: Sequence[str]
    properties: Mapping[str, Amount]

    def __post_init__(self) -> None:
        with place("chain"):
            names = tuple(as_name(name, "a name in services") for name in as_tuple(self.services, "services"))
            if len(names) < 2:
                raise InputError(f"services must list at least two, from first to last, not {len(names)}")
        assign(self, services=names)
        with place(chain_label(self)):
            assign(self, properties=as_amounts(self.properties, "property", unlimited=True))
            if not self.properties:
                raise InputError("properties is empty. Give a limit, such as latency = 12")
            if len(set(pairwise(names))) < len(names) - 1:
                raise InputError("it uses a dependency twice. Remove the repetition")


def chain_label(chain: Chain) -> str:
    return f"chain from {quote(chain.services[0])} to {quote(chain.services[-1])}"


@dataclass(frozen=True)
class Spread:
    """Limits on how many of some services each node, or each value of a label, holds.

    Args:
        services: Their names, listed by application. Each replica counts.
        over: The label, such as "zone". Without it, the limits hold for each node.
        at_most: The upper limit.
        at_least: The lower limit. One of the two limits is required.
    """

    services: Mapping[str, Sequence[str]]
    over: str | None = None
    at_most: int | None = None
    at_least: int | None = None

    def __post_init__(self) -> None:
        with place("spread"):
            listed = as_table(self.services, "services", "application", "lists of services")
            assign(
                self,
                services=WatchedTable(
                    (name, distinct_names(names, f"the services of {quote(name)}", "service"))
                    for name, names in listed.items()
                ),
                over=None if self.over is None else as_name(self.over, "over"),
                at_most=None if self.at_most is None else as_count(self.at_most, "at_most"),
                at_least=None if self.at_least is None else as_count(self.at_least, "at_least"),
            )
            if not any(self.services.values()):
                raise InputError("services is empty. Name those to spread, by application")
            if self.at_most is None and self.at_least is None:
                raise InputError("there is no limit. Give at_most, at_least or both")
            if self.at_most is not None and (self.at_least or 0) > self.at_most:
                raise InputError(f"at_least ({self.at_least}) is above at_most ({self.at_most})")
