"""What each row, relation and auxiliary service remembers of the rule that made it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from bnp.model import Application, Dependency, Service
from bnp.model.components import Components


class Origin(NamedTuple):
    rule: str
    """The name of its file in `rules/`."""
    text: str
    """Names it in a sentence, such as 'the rule that "a" and "b" are apart'."""
    subject: Any = None
    """The part of the instance that states it, or the name of the resource."""
    application: str | None = None
    """None where it concerns several."""


@dataclass(slots=True)
class Relation:
    """Two services of one application whose pair of nodes is restricted or priced."""

    source: int
    target: int
    origins: list[Origin]
    """The rule that made it, then those that restrict it further."""
    dependency: Dependency | None = None
    pairs: int = 1
    """Among how many relations the dependency's resources are divided."""


def connecting_relations(services: Sequence[int], present: Iterable[Relation], origin: Origin) -> list[Relation]:
    """Return the fewest new relations that, with those present among some services, connect them all."""
    position = {service: k for k, service in enumerate(services)}
    components = Components(len(services))
    for relation in present:
        components.join(position[relation.source], position[relation.target])
    return [Relation(services[0], services[k], [origin]) for k in range(1, len(services)) if components.join(0, k)]


class Replica(NamedTuple):
    """One running copy of a service. A service without replicas has one, of its own name."""

    application: Application
    service: Service
    name: str
