"""The judge of placements. It works on names and exact amounts, and shares no logic with the solver."""

from dataclasses import dataclass, field

from bnp.model.amounts import Amount, as_number, simplest
from bnp.model.audit import Audit
from bnp.model.changes import changes_of
from bnp.model.current import with_current
from bnp.model.instance import Instance
from bnp.model.paths import sorted_paths
from bnp.model.result import Changes, Paths, Placement, Result
from bnp.model.violations import above_utilisation
from bnp.model.violations import objections as objections


@dataclass(frozen=True)
class Verdict:
    """Every violation of a placement, and its cost. It is true if there is no violation.

    The cost is None where something is not placed, is on an unknown node, or is moved or dropped though it may not be.
    """

    cost: int | float | None
    """The cost of the placement."""
    exact_cost: Amount | None
    """The same as an `int` or a `Fraction`, without rounding."""
    violations: tuple[str, ...]
    """A sentence for each broken rule."""
    costs: dict[str, int | float] | None = field(default=None, compare=False)
    """`cost` split by kind."""

    @property
    def ok(self) -> bool:
        """Whether there is no violation."""
        return not self.violations

    def __bool__(self) -> bool:
        return self.ok


def check(
    instance: Instance,
    placement: Placement | None,
    *,
    current: Placement | Result | None = None,
    migration_cost: float | None = None,
    max_moves: int | None = None,
    drop_cost: float | None = None,
    paths: Paths | None = None,
) -> Verdict:
    """List everything that is wrong with a placement, and work out its cost.

    A pair of replicas that has none of the `paths` takes its fixed route. The other keywords are those of `solve`.
    """
    if placement is not None:
        instance = with_current(instance, current, migration_cost, max_moves, drop_cost)
    return Checker().check(instance, placement, paths)


class Checker:
    """Judges one placement after another, and redoes only what has changed. It is for one thread at a time.

    What it keeps is put aside during a call, so that an error or an interrupt leaves nothing half done.
    """

    def __init__(self) -> None:
        self._audit: Audit | None = None

    def check(self, instance: Instance, placement: Placement | None, paths: Paths | None = None) -> Verdict:
        """Return what `check` does."""
        if placement is None:
            return Verdict(None, None, ("there is no placement",))
        audit, self._audit = self._audit, None
        chosen, wrong_paths = sorted_paths(instance, placement, paths)
        if audit is None or chosen or not audit.can_follow(instance.network):
            audit = Audit(instance.network, chosen)
        audit.update(instance, placement)
        violations = (*audit.wrong_names(instance, placement), *wrong_paths, *audit.broken_limits(instance))
        costs = audit.costs()
        if instance.max_utilisation:
            violations += tuple(above_utilisation(instance, audit.loads_with_parts()))
        if costs is not None:
            idle = [name for name in instance.standby if name not in audit.loads]
            costs["fixed"] += sum(instance.network.node(name).fixed_cost for name in idle)
        self._audit = None if chosen else audit
        if costs is None:
            return Verdict(None, None, violations)
        cost = simplest(sum(costs.values()))
        return Verdict(as_number(cost), cost, violations, {kind: as_number(part) for kind, part in costs.items()})

    def changes(self, instance: Instance, placement: Placement) -> Changes:
        """Return what `changes_of` does. That takes less time than finding out what has changed, so nothing is kept."""
        return changes_of(instance, placement)


def broken_limits(instance: Instance, part: Placement) -> list[str]:
    """List the violations among the services that a part of a placement names. That others are missing is none."""
    audit = Audit(instance.network)
    audit.update(instance, part)
    return list(audit.broken_limits(instance))
