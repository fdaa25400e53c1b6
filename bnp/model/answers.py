"""The answers to questions about a plan."""

from dataclasses import dataclass, field
from typing import Literal

from bnp.model.result import Change, Changes, Result

Recovery = Literal["impossible", "unknown", "possible", "unaffected"]
"""From the worst to the best."""


@dataclass(frozen=True, kw_only=True)
class Answer:
    """What forbids a wish, or what it costs. What is not known is None."""

    wish: str
    """The wish, in words."""
    status: Literal["granted", "infeasible", "optimal", "feasible", "unknown"]
    """It is "granted" if the plan already does as wished, or else the status of the search for a plan that does."""
    plan_cost: float
    """The true cost of the plan in question."""
    reason: str | None = None
    """Why no plan can grant it, or how this one does."""
    price: float | None = None
    """How much dearer the best plan found is. Below 0, the plan in question was not optimal."""
    least_price: float | None = None
    """A proved lower bound on the price."""
    changes: Changes | None = None
    """From the plan in question to the best one found."""
    result: Result | None = None
    """That plan, as a solution of the instance. It has no bound, since the wish is no part of the instance."""
    seconds: float = 0.0
    """The time that the answer took."""

    @property
    def proved(self) -> bool:
        """Tell whether the answer is final, and not only the best found."""
        return self.status in ("granted", "infeasible", "optimal")


@dataclass(frozen=True, kw_only=True)
class Outage:
    """What the failure of a node, of all nodes with one value of a label, or of a link does to a plan."""

    kind: str
    """What fails: "node", "link", or the name of the label."""
    name: str
    """The name of the node, the value of the label, or the two ends of the link."""
    recovery: Recovery
    """Whether all of the plan but `tied` can be placed again: "impossible", "unknown" or "possible".

    It is "unaffected" if the plan holds as it is.
    """
    stopped: list[Change] = field(default_factory=list)
    """The services on the nodes that fail."""
    interrupted: list[str] = field(default_factory=list)
    """The applications that lose all replicas of a service, or whose traffic then breaks a limit or has no route."""
    reason: str | None = None
    """Why recovery is impossible."""
    changes: Changes | None = None
    """The best way found to go on. Services whose node has failed are started."""
    dropped: list[str] = field(default_factory=list)
    """The applications that it gives up, where recovery is impossible."""
    opened: list[str] = field(default_factory=list)
    """The nodes with a fixed cost that it needs, and that the plan leaves empty."""
    cost: float | None = None
    """The cost of that way, moves included."""
    bound: float | None = None
    """A proved lower bound on the cost of any such way."""
    same_as: str | None = None
    """The name of the equal case that was solved for both."""
    tied: list[Change] = field(default_factory=list)
    """The stopped services that can run only on what has failed. They are lost, and `recovery` is about the others."""
    pending: list[Change] = field(default_factory=list)
    """In a Kubernetes cluster, the stopped pods whose replacements the scheduler would leave pending."""
    remarks: list[str] = field(default_factory=list)
    """In a Kubernetes cluster, why pods are tied, and what the verdict depends on."""
    waiting: list[Change] = field(default_factory=list)
    """In a cluster that is to `survive`, the pods that their spread holds back until the failed nodes are deleted."""
    at_risk: list[Change] = field(default_factory=list)
    """In a cluster where recovery is possible, the pods that the scheduler may leave pending all the same."""
