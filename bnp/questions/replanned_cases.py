"""The failures of a plain instance. Each is a re-plan of what remains, in which services may move."""

from collections import defaultdict
from collections.abc import Collection, Hashable
from dataclasses import replace
from functools import lru_cache

from bnp.errors import SolverError
from bnp.model import Changes, Instance, Placement, Result, changes_of, check
from bnp.model.answers import Outage
from bnp.model.application import split_replica_name
from bnp.model.names import quote
from bnp.questions.edits import with_empty_nodes, with_required, without_services
from bnp.questions.faults import Fault, after, signatures
from bnp.questions.impact import Impact
from bnp.questions.rounds import CaseRounds

_CACHED_INSTANCES = 4
"""What remains after a failure is needed before and after its solve. The routes of one can take 300 MB."""


class ReplannedCases:
    """Each solve has a key. For fault k it is k where all applications of the plan must stay, and ~k where not.

    All work that grows with the whole instance is done case by case, between two looks at the clock.
    """

    def __init__(self, running: Instance, plan: Placement, faults: list[Fault], closed: Collection[str] = ()) -> None:
        """`running` has the plan as its current placement. No recovery may use the `closed` nodes."""
        self._running = with_empty_nodes(running, closed) if closed else running
        self._plan, self._faults, self._impact = plan, faults, Impact(running, plan)
        self._placed = {name for name, hosts in plan.items() if hosts}
        self._in_use = {node for hosts in plan.values() for node in (hosts or {}).values()}
        self._remains = lru_cache(_CACHED_INSTANCES)(self._instance_after)
        self._with_traffic_checked: set[int] = set()
        cost = check(running, plan, paths=running.current_paths).cost
        self.outages = [self._before_any_solve(fault, cost) for fault in faults]
        """What is known so far of each fault."""
        self._solved_as: dict[int, int] = {}
        """For each fault that needs a solve, the first that is equal to it."""
        firsts: dict[Hashable, int] = {}
        for index, signature in enumerate(signatures(running, faults)):
            if self.outages[index].recovery == "unknown":
                self._solved_as[index] = firsts.setdefault(signature, index)
        self._distinct = list(firsts.values())

    def run(self, rounds: CaseRounds, *, find_cheapest: bool = True) -> list[Outage]:
        rounds.begin("deciding", len(self._distinct))
        for key in rounds.decide(self._distinct, self._instance_to_solve):
            self._record(key, rounds.results[key])
            rounds.advance()
        if find_cheapest and (keys := self._worth_another_solve(rounds.results)):
            rounds.begin("pricing", len(keys))
            for key in rounds.improve(keys, self._instance_to_solve):
                self._record(key, rounds.results[key])
                rounds.advance()
        if copies := {index: first for index, first in self._solved_as.items() if index != first}:
            rounds.begin("checking equal cases", len(copies))
            for index, first in copies.items():
                self._copy(first, index, rounds)
                rounds.advance()
        return self.outages

    def _before_any_solve(self, fault: Fault, plan_cost: float | None) -> Outage:
        impact = self._impact
        outage = Outage(kind=fault.kind, name=fault.name, recovery="unknown", stopped=impact.stopped(fault))
        if not impact.has_effect(fault):
            return replace(outage, recovery="unaffected", changes=Changes(), cost=plan_cost)
        outage = replace(outage, interrupted=impact.losing_a_service(fault))
        if len(fault.nodes) == len(self._running.network.nodes):
            return replace(outage, recovery="impossible", reason="No node is left.")
        return replace(outage, tied=impact.tied(fault))

    def _instance_after(self, index: int) -> Instance:
        tied = defaultdict(set)
        for replica in self.outages[index].tied:
            tied[replica.application].add(self._impact.declared(replica).name)
        return after(without_services(self._running, tied), self._faults[index])

    def _instance_to_solve(self, key: int) -> Instance:
        if key < 0:
            return self._remains(~key)
        self._check_traffic(key)
        return with_required(self._remains(key), self._placed)

    def _check_traffic(self, index: int) -> None:
        if index not in self._with_traffic_checked:
            self._with_traffic_checked.add(index)
            outage, cut_off = self.outages[index], self._impact.cut_off(self._faults[index], self._remains(index))
            self.outages[index] = replace(outage, interrupted=list(dict.fromkeys([*outage.interrupted, *cut_off])))

    def _worth_another_solve(self, results: dict[int, Result]) -> list[int]:
        """Return the impossible cases, now with drops allowed, and then those that may have a cheaper recovery."""
        may_drop = any(a.rejection_cost is not None and a.name in self._placed for a in self._running.applications)
        impossible = sorted(key for key, result in results.items() if result.status == "infeasible" and may_drop)
        unproved = sorted(key for key, result in results.items() if result.status == "feasible")
        return [~key for key in impossible] + unproved

    def _record(self, key: int, result: Result) -> None:
        """If a case is impossible even with drops, keep that solve's reason, which blames no optional application."""
        index = max(key, ~key)
        if result.status == "infeasible":
            self.outages[index] = replace(self.outages[index], recovery="impossible", reason=result.reason)
        elif result.placement is not None:
            outage = self._with_recovery(index, result.placement, result)
            self.outages[index] = replace(outage, recovery="impossible" if key < 0 else "possible")

    def _with_recovery(self, index: int, placement: Placement, result: Result) -> Outage:
        remains = self._remains(index)
        opened = {node for hosts in placement.values() for node in (hosts or {}).values()} - self._in_use
        return replace(
            self.outages[index],
            changes=changes_of(remains, placement, result.paths),
            dropped=[name for name, hosts in placement.items() if hosts is None and name in self._placed],
            opened=[node.name for node in remains.network.nodes if node.fixed_cost and node.name in opened],
            cost=result.cost,
            bound=result.bound,
        )

    def _copy(self, first: int, index: int, rounds: CaseRounds) -> None:
        """Give a case the verdict of the equal one that was solved and, if time is left, its own checked changes."""
        solved = self.outages[first]
        self.outages[index] = outage = replace(
            self.outages[index],
            recovery=solved.recovery,
            reason=solved.reason and f"As without node {quote(solved.name)}: {solved.reason}",
            dropped=solved.dropped,
            cost=solved.cost,
            bound=solved.bound,
            same_as=solved.name,
        )
        result = rounds.results.get(~first if solved.recovery == "impossible" else first)
        if result is None or result.placement is None or rounds.is_over():
            return
        placement = _swapped(result.placement, self._plan, solved.name, outage.name)
        if not (verdict := check(self._remains(index), placement)) or verdict.cost != result.cost:
            raise SolverError(f"the checker refused the placement of an equal case, for {quote(outage.name)}")
        self.outages[index] = self._with_recovery(index, placement, result)


def _swapped(placement: Placement, plan: Placement, one: str, other: str) -> Placement:
    """Exchange two equal nodes, and the names of the replicas that the plan has on them."""
    nodes, swapped = {one: other, other: one}, Placement()
    for application, hosts in placement.items():
        planned = plan[application] or {}
        here, there = (
            sorted((name for name in planned if planned[name] == node), key=split_replica_name) for node in nodes
        )
        names = dict(zip(here + there, there + here, strict=True))
        swapped[application] = hosts and {name: nodes.get(node := hosts[names.get(name, name)], node) for name in hosts}
    return swapped
