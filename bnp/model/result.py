"""What a solve reports while it runs and when it ends."""

from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from bnp.version import VERSION

Status = Literal["optimal", "feasible", "infeasible", "unknown"]
Placement = dict[str, dict[str, str] | None]
"""The name of each service's node, by application and then by service. A rejected application maps to None."""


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
    """One replica that starts, moves or stops."""

    application: str
    """The name of its application."""
    service: str
    """Its name in a placement."""
    source: str | None
    """The node that it leaves, or None if it starts."""
    target: str | None
    """The node that it goes to, or None if it stops."""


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
    """The replicas that did not run before."""
    moved: list[Change] = field(default_factory=list)
    """The replicas that go to another node."""
    stopped: list[Change] = field(default_factory=list)
    """The replicas that no longer run."""
    rerouted: list[Reroute] = field(default_factory=list)
    """With free routing, the running paths that are replaced, whether or not their ends move.

    Each has the `application`, the replicas `source` and `target`, the path `before`, and the new path's `nodes`.
    """

    def __bool__(self) -> bool:
        return bool(self.started or self.moved or self.stopped or self.rerouted)


@dataclass(frozen=True)
class BoughtNode:
    """A copy of an offer that a plan uses, or keeps as standby."""

    name: str
    """Its name in the placement."""
    offer: str
    """The name of its offer."""
    labels: dict[str, str] = field(default_factory=dict)
    """Its labels, such as the zone in which to buy it."""
    price: float = 0
    """What it costs."""


@dataclass(frozen=True, kw_only=True)
class Result:
    """The outcome of a solve. What is not known is None."""

    status: Status
    """"optimal" and "infeasible" are proved. "feasible" has a placement without a proof, and "unknown" has neither."""
    cost: float | None = None
    """The cost of `placement`. After re-planning, it includes the moves."""
    bound: float | None = None
    """A proved lower bound on the cost of every placement."""
    gap: float | None = None
    """(cost - bound) / cost, which is the most that a better placement could save, as a share."""
    placement: Placement | None = None
    """The best placement found. It has passed the checker."""
    seconds: float = 0.0
    """The time that counted against the limit."""
    timings: dict[str, float] = field(default_factory=dict)
    """`seconds` split by phase."""
    reason: str | None = None
    """Why there is no placement, if the status is infeasible."""
    conflict: list[str] | None = None
    """Applications that cannot all be placed, if the status is infeasible."""
    method: str = "bnp"
    """The method that was run."""
    finished: bool = True
    """False where a limit or `stop` cut the method short."""
    counts: dict[str, int] = field(default_factory=dict)
    """Counts of the work done, such as iterations, columns, cuts and search nodes."""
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
    """With free routing, by application, the `source`, `target` and `nodes` of each pair of talking replicas."""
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
    """The questions that were asked, for later commands, and who is `exempt`, `waiting` or `at_risk` in each loss."""
    version: str | None = field(default=VERSION, compare=False)
    """The release of bnp that made it. It is None for a file that does not say, as none before 0.4.0 does."""


@dataclass(frozen=True, kw_only=True)
class Progress:
    """A snapshot of a running solve. What is not known yet is None."""

    phase: str
    """What the solver is doing. The last snapshot has "done". The time of "compiling" is not counted,
    and its snapshots may already have a placement and a bound."""
    seconds: float = 0.0
    """The time so far that counts against the limit."""
    iteration: int = 0
    """The rounds of column generation so far."""
    master_value: float | None = None
    """The value of the restricted master LP."""
    lagrangian_bound: float | None = None
    """The Lagrangian bound of column generation."""
    bound: float | None = None
    """The best proved lower bound so far."""
    cost: float | None = None
    """The cost of `placement`."""
    gap: float | None = None
    """(cost - bound) / cost."""
    columns: int = 0
    """The columns made so far."""
    nodes: int = 0
    """The nodes of the search tree so far."""
    placement: Placement | None = None
    """The best placement so far, already checked. It is the same object until a better one is found.

    Checking gets at most 5% of the time, so on a large instance this may lag behind the solver's best.
    """
    costs: dict[str, float] | None = None
    """`cost` split by kind."""
    status: Status = "unknown"
    """The status so far.

    It is "infeasible" from the moment of the proof. The search for the reason follows, so `stop` or the time limit then
    only makes the reason vaguer.
    """
    paths: Paths | None = None
    """With free routing, those of `placement`."""
    plan: Result | None = None
    """With `offers`, `survive` or `balance`: the whole result so far, since a placement alone does not say it all."""
