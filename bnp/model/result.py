"""What a solve reports while it runs and when it ends."""

from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from bnp.version import VERSION

Status = Literal["optimal", "feasible", "infeasible", "unknown"]
Placement = dict[str, dict[str, str] | None]
"""Application -> service -> node. A rejected application maps to None."""


class FlowPath(NamedTuple):
    """The nodes through which one replica talks to another, from that of `source` to that of `target`."""

    source: str
    target: str
    nodes: tuple[str, ...]


Paths = dict[str, list[FlowPath]]
"""By application."""


def relative_gap(cost: float | None, bound: float | None) -> float | None:
    """Return (cost - bound) / cost, 0 at cost 0, and None where either is unknown."""
    if cost is None or bound is None:
        return None
    return max(0.0, (cost - bound) / cost) if cost else 0.0


class Change(NamedTuple):
    """One replica that goes from the node `source` to the node `target`. None stands for not running."""

    application: str
    service: str
    source: str | None
    target: str | None


class Reroute(NamedTuple):
    """The traffic from the replica `source` to the replica `target` leaves the path `before` for the path `nodes`."""

    application: str
    source: str
    target: str
    before: tuple[str, ...]
    nodes: tuple[str, ...]


@dataclass(frozen=True)
class Changes:
    """What differs from the running placement. It is false if nothing does."""

    started: list[Change] = field(default_factory=list)
    moved: list[Change] = field(default_factory=list)
    stopped: list[Change] = field(default_factory=list)
    rerouted: list[Reroute] = field(default_factory=list)
    """With free routing, the running paths that are replaced, whether or not their ends move."""

    def __bool__(self) -> bool:
        return bool(self.started or self.moved or self.stopped or self.rerouted)


@dataclass(frozen=True)
class BoughtNode:
    """A copy of an offer that a plan uses, or keeps as standby."""

    name: str
    offer: str
    labels: dict[str, str] = field(default_factory=dict)
    price: float = 0


@dataclass(frozen=True, kw_only=True)
class Result:
    """The outcome of a solve. What is not known is None."""

    status: Status
    cost: float | None = None
    bound: float | None = None
    """A proved lower bound on the cost of every placement."""
    gap: float | None = None
    placement: Placement | None = None
    seconds: float = 0.0
    timings: dict[str, float] = field(default_factory=dict)
    """`seconds` split by phase."""
    reason: str | None = None
    """Why there is no placement, if the status is infeasible."""
    conflict: list[str] | None = None
    """Applications that cannot all be placed, if the status is infeasible."""
    method: str = "bnp"
    finished: bool = True
    """False where the time limit or an interrupt cut the method short."""
    counts: dict[str, int] = field(default_factory=dict)
    """Iterations, columns, cuts and search nodes."""
    history: list[tuple[float, float | None, float | None]] = field(default_factory=list)
    """(seconds, bound, cost) each time the bound or the cost improved."""
    rounds: list[tuple[float | None, float | None]] = field(default_factory=list)
    """(master value, Lagrangian bound) of each round of column generation at the root."""
    costs: dict[str, float] | None = None
    """`cost` split by kind: node, fixed, resources, traffic, service, migration, rejection, and shared if any is."""
    stricter: list[str] | None = None
    """Rules that the instance states more strictly than its input. The bound and "infeasible" hold for these."""
    changes: Changes | None = None
    """What it takes to get from the running placement to `placement`."""
    kubernetes: dict[str, Any] | None = None
    """For a cluster: the settings that it was read with, the nodes to drain, those that stay and why, and more."""
    paths: Paths | None = None
    """With free routing, the path of each pair of talking replicas."""
    shared: dict[str, list[str]] | None = None
    """By node, the shared parts that it holds. It is None if the instance has none."""
    bought: list[BoughtNode] | None = None
    """With `offers`, the nodes to buy."""
    standby: list[str] | None = None
    """With `survive`, the nodes that are paid for, and empty until something fails."""
    peak: float | None = None
    """With `balance`, the highest utilisation of that resource. `bound` is then for placements with no higher one."""
    peak_bound: float | None = None
    """A proved lower bound on the peak of every placement."""
    capacity: dict[str, Any] | None = None
    """What was asked with these keys, for later commands, and the services that each loss leaves `exempt`."""
    version: str | None = field(default=VERSION, compare=False)
    """The release of bnp that made it. It is None for a file that does not say, as none before 0.4.0 does."""


@dataclass(frozen=True, kw_only=True)
class Progress:
    """A snapshot of a running solve. What is not known yet is None."""

    phase: str
    seconds: float = 0.0
    iteration: int = 0
    master_value: float | None = None
    lagrangian_bound: float | None = None
    bound: float | None = None
    cost: float | None = None
    gap: float | None = None
    columns: int = 0
    nodes: int = 0
    placement: Placement | None = None
    """The best placement so far, already checked. It is the same object until a better one is found."""
    costs: dict[str, float] | None = None
    """`cost` split by kind."""
    status: Status = "unknown"
    """So far. It is "infeasible" from the moment of the proof, while the reason is still being looked for."""
    paths: Paths | None = None
    """With free routing, those of `placement`."""
    plan: Result | None = None
    """With `offers`, `survive` or `balance`: the whole result so far, since a placement alone does not say it all."""
