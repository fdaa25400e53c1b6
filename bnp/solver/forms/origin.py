"""What each row, relation and auxiliary service remembers of the rule that made it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from bnp.model import Application, Dependency, Service


class Origin(NamedTuple):
    rule: str
    """The name of its file in `rules/`."""
    text: str
    """Names it in a sentence, such as 'the rule that "a" and "b" are apart'."""
    subject: Any = None
    """The part of the instance that states it, or the name of the resource."""
    application: str | None = None
    """None where it concerns several."""


class RowBlock(NamedTuple):
    """Consecutive rows of one origin."""

    origin: Origin
    first: int
    kind: str
    """What there is one row for: "node", "link", "path" or the name of a label."""
    places: Sequence[str]
    """Names each row, in quotes."""

    @property
    def rows(self) -> slice:
        return slice(self.first, self.first + len(self.places))


@dataclass
class Relation:
    source: int
    target: int
    origins: list[Origin]
    """The rule that made it, then those that restrict it further."""
    dependency: Dependency | None = None
    pairs: int = 1
    """Among how many relations the dependency's resources are divided."""


class Replica(NamedTuple):
    """One running copy of a service. A service without replicas has one, of its own name."""

    application: Application
    service: Service
    name: str
