"""What the scheduler would do with the pods of failed nodes, once a plan is carried out.

The nodes that the plan leaves empty have been deleted. No running pod moves, and none is preempted.
"""

from bisect import insort
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from functools import cached_property

from bnp.kubernetes.cluster.nodes import NodeSet
from bnp.kubernetes.plan.pods_at_risk import pods_at_risk
from bnp.kubernetes.plan.recovery_relaxation import RecoveryRelaxation
from bnp.kubernetes.plan.scheduler import PodScheduler, RunningPods, lost_domains
from bnp.kubernetes.translate.outline import Outline
from bnp.kubernetes.translate.scheduling_rules import PodKey
from bnp.model import Instance, Placement, Result
from bnp.model.answers import Recovery
from bnp.model.names import listed, named

_MOST_STATES = 5_000
"""The partial schedules that are tried where the solver's relaxation does not settle a case."""
_MOST_PODS_TO_ENUMERATE = 100
_MOST_EXPLAINED = 5
"""The workloads whose pending pods a reason explains."""


class PlannedCluster:
    """A cluster in which a plan has been carried out."""

    def __init__(
        self,
        outline: Outline,
        plan: Placement,
        name: Callable[[str, str], tuple[str, str]],
        standby: Collection[str] = (),
        *,
        lets_pods_wait: bool = False,
    ) -> None:
        """`name` gives the workload and the pod of a replica. The `standby` nodes are empty, but not deleted.

        With `lets_pods_wait`, a recovery may rely on the deletion of the failed nodes for the `waiting` pods.
        """
        self._lets_pods_wait = lets_pods_wait
        self.rules = rules = outline.scheduling
        self.drained, self._name = frozenset(outline.drained(plan)), name
        self.hosts = {(name, replica): node for name, hosts in plan.items() for replica, node in (hosts or {}).items()}
        self.running = RunningPods(rules, self.hosts, rules.remaining(plan).union(standby))
        self._pods_on: defaultdict[str, list[PodKey]] = defaultdict(list)
        for pod, node in self.hosts.items():
            self._pods_on[node].append(pod)

    @cached_property
    def with_all_nodes(self) -> RunningPods:
        """The same pods, if no node had been deleted."""
        return RunningPods(self.rules, self.hosts, self.rules.nodes.all)

    def pods_on(self, nodes: NodeSet) -> list[PodKey]:
        return [pod for node in sorted(nodes) for pod in self._pods_on[node]]

    def tied(self, failed: NodeSet) -> list[PodKey]:
        """Return the lost pods that get no replacement, or that no other node suits, deleted nodes included.

        Taints and a lack of room tie nothing. Nor is anything tied if the whole cluster fails: that must not pass.
        """
        if failed >= self.rules.nodes.all:
            return []
        return [pod for pod in self.pods_on(failed) if self.rules.replicas[pod].suitable <= failed]

    def waiting(self, failed: NodeSet) -> list[PodKey]:
        """Return the lost pods that their own spread holds back until the failed nodes are deleted, whatever the room.

        A failed domain holds the least count at 0, so each other takes replacements only up to `maxSkew` pods.
        """
        lost, waiting = defaultdict(list), dict[PodKey, None]()
        for pod in self.pods_on(failed) if self._lets_pods_wait else ():
            if not self.rules.replicas[pod].suitable <= failed:
                lost[self.rules.replicas[pod].workload].append(pod)
        scheduler = PodScheduler(self.running, failed)
        for workload, pods in lost.items():
            for rule in self.rules.workloads[workload].spreads:
                if gone := lost_domains(self.rules, workload, rule, failed):
                    held = scheduler.spread_counts(workload, rule)
                    places = sum(max(0, rule.constraint.max_skew - held[domain]) for domain in held.keys() - gone)
                    waiting |= dict.fromkeys(pods[places:] if held.keys() & gone else ())
        return list(waiting)

    def in_words(self, pods: Iterable[PodKey]) -> str:
        """Write "web-0 and web-1 of StatefulSet default/web", for each of the first few workloads."""
        by_workload = defaultdict(list)
        for workload, pod in (self._name(*pod) for pod in pods):
            by_workload[workload].append(pod)
        return listed([f"{listed(names, 3)} of {workload}" for workload, names in by_workload.items()])


class Rescheduling:
    """One failure. The constructor tries the scheduler's own way, which decides most.

    If `recovery` is then "unknown", solve `relaxation()` and give the result to `conclude`.
    """

    def __init__(self, cluster: PlannedCluster, failed: NodeSet, is_over: Callable[[], bool]) -> None:
        self._cluster, self._rules, self._failed, self._is_over = cluster, cluster.rules, failed, is_over
        self.recovery: Recovery = "unknown"
        self.started: dict[PodKey, str] = {}
        """The node of each replacement."""
        self.pending: list[PodKey] = []
        """The pods that are left over when the scheduler works in its usual way."""
        self.reason: str | None = None
        self.waiting = cluster.waiting(failed)
        self.at_risk: list[PodKey] = []
        """Where all can be bound, the pods that the scheduler is not sure to bind."""
        replicas = self._rules.replicas
        self._waiting_workloads = frozenset(replicas[pod].workload for pod in self.waiting)
        self._tied = tied = {pod: replicas[pod].why_only_there for pod in cluster.tied(failed)}
        self._lost = sorted((pod for pod in cluster.pods_on(failed) if pod not in tied), key=self._size, reverse=True)
        self.remarks = [
            *self._remarks_on(tied, "Tied, since"),
            *self._remarks_on(
                {pod: replicas[pod].doubt for pod in self._lost}, "Taken to be replaced as usual, though"
            ),
        ]
        if self.waiting:
            self.remarks.append(
                "Waiting until the failed nodes are deleted, since a topology spread still counts them: "
                f"{cluster.in_words(self.waiting)}."
            )
        self._nodes = self._open_nodes(cluster.running)
        self._try_greedily()

    def relaxation(self) -> Instance:
        return self._relaxation.instance()

    def conclude(self, result: Result) -> None:
        if result.placement is None:
            self.recovery = "impossible"
        elif (hosts := self._relaxation.hosts(result.placement)) and self._can_be_bound(hosts):
            self._found(hosts)
        else:
            self._enumerate()

    def _try_greedily(self) -> None:
        """The scheduler prefers the emptiest node, and takes pods as they come. Both extreme orders are tried."""
        running = self._cluster.running
        usual = [self._schedule(running, pods) for pods in (self._lost, self._lost[::-1])]
        worst, best = sorted(usual, key=lambda each: len(each.bound))
        if len(worst.bound) == len(self._lost):
            self._found(best.bound)
            return
        if self._is_over():
            return
        self._note_pending(worst if len(best.bound) == len(self._lost) else best)
        if len(best.bound) < len(self._lost):
            best = self._schedule(running, self._lost, fullest_first=True)
        if len(best.bound) == len(self._lost):
            self._found(best.bound)
        elif self._relaxation.is_plainly_infeasible:
            self.recovery = "impossible"

    def _found(self, hosts: dict[PodKey, str]) -> None:
        """Record a schedule that binds all, and the pods that another one may leave pending."""
        self.at_risk = self._pods_at_risk()
        if self.at_risk:
            names = self._cluster.in_words(self.at_risk)
            self.remarks.append(f"All fits, but the scheduler does not look ahead. It may leave {names} pending.")
        self.recovery, self.started, self.pending, self.reason = "possible", hosts, [], None

    def _pods_at_risk(self) -> list[PodKey]:
        """A workload with waiting pods is judged twice: before the failed nodes are deleted, and after."""
        scheduler, replicas = self._scheduler(), self._rules.replicas
        nodes = sorted(self._nodes, key=lambda node: -self._emptiness(scheduler, node))
        rivals = [*self._lost, *(pod for pod in self._tied if replicas[pod].replaced_on)]
        at_risk = set(pods_at_risk(scheduler, rivals, nodes, self._lost))
        hopeful = {replicas[pod].workload for pod in self._lost if pod not in self.waiting} & self._waiting_workloads
        asked = [pod for pod in self._lost if replicas[pod].workload in hopeful]
        early = pods_at_risk(PodScheduler(self._cluster.running, self._failed), rivals, nodes, asked, self.waiting)
        unsure = {replicas[pod].workload for pod in early}
        at_risk.update(pod for pod in asked if replicas[pod].workload in unsure and pod not in self.waiting)
        return [pod for pod in self._lost if pod in at_risk]

    def _scheduler(self) -> PodScheduler:
        return PodScheduler(self._cluster.running, self._failed, self._waiting_workloads)

    def _emptiness(self, scheduler: PodScheduler, node: str) -> float:
        free, whole = scheduler.free(node), self._rules.nodes[node].allocatable
        return sum(free.get(name, 0) / whole[name] for name in ("cpu", "memory") if whole.get(name))

    @cached_property
    def _relaxation(self) -> RecoveryRelaxation:
        return RecoveryRelaxation(self._scheduler(), self._lost, self._nodes)

    def _open_nodes(self, running: RunningPods) -> list[str]:
        return [node for node in running.free if node not in self._failed and node not in self._rules.closed]

    def _size(self, pod: PodKey) -> tuple[int, int]:
        requests = self._rules.workloads[self._rules.replicas[pod].workload].pod.requests
        return requests.get("cpu", 0), requests.get("memory", 0)

    def _schedule(self, running: RunningPods, pods: Sequence[PodKey], *, fullest_first: bool = False) -> PodScheduler:
        """Bind each pod to the best node that takes it. Like the scheduler, try refused pods again after the others."""
        scheduler = PodScheduler(running, self._failed, self._waiting_workloads)

        def rank(node: str) -> float:
            return self._emptiness(scheduler, node) * (1 if fullest_first else -1)

        nodes, waiting = sorted(self._open_nodes(running), key=rank), list(pods)
        while waiting:
            refused = set()
            for pod in waiting:
                if self._is_over():
                    return scheduler
                if (rules := self._rules.replicas[pod]) not in refused:
                    refusal = scheduler.filter_for(pod)
                    if (node := next((each for each in nodes if not refusal(each)), None)) is None:
                        refused.add(rules)
                    else:
                        nodes.remove(node)
                        scheduler.bind(pod, node)
                        insort(nodes, node, key=rank)
            before, waiting = len(waiting), [pod for pod in waiting if pod not in scheduler.bound]
            if len(waiting) == before:
                break
        return scheduler

    def _can_be_bound(self, hosts: Mapping[PodKey, str]) -> bool:
        """Look for an order in which each pod passes the filters on its given node."""
        scheduler, count = self._scheduler(), -1
        while count < (count := len(scheduler.bound)):
            for pod, node in hosts.items():
                if pod not in scheduler.bound and not scheduler.filter_for(pod)(node):
                    scheduler.bind(pod, node)
        return count == len(hosts)

    def _enumerate(self) -> None:
        """Try every order of the pods and every node, as far as a limit allows. What is left open stays unknown."""
        scheduler, replicas = self._scheduler(), self._rules.replicas
        seen, is_complete = set[object](), len(self._lost) <= _MOST_PODS_TO_ENUMERATE

        def binds_the_rest() -> bool:
            nonlocal is_complete
            state = frozenset(Counter((replicas[pod], node) for pod, node in scheduler.bound.items()).items())
            if state in seen:
                return False
            seen.add(state)
            waiting = {replicas[pod]: pod for pod in self._lost if pod not in scheduler.bound}
            for pod in waiting.values():
                refusal = scheduler.filter_for(pod)
                for node in [each for each in self._nodes if not refusal(each)]:
                    if len(seen) > _MOST_STATES or self._is_over():
                        is_complete = False
                        return False
                    scheduler.bind(pod, node)
                    if binds_the_rest():
                        return True
                    scheduler.unbind(pod)
            return not waiting

        if is_complete and binds_the_rest():
            self._found(scheduler.bound)
        elif is_complete:
            self.recovery = "impossible"
        else:
            self.remarks.append("It is not proved that other choices of the scheduler would leave pods pending too.")

    def _note_pending(self, scheduler: PodScheduler) -> None:
        self.pending = [pod for pod in self._lost if pod not in scheduler.bound]
        by_workload = defaultdict(list)
        for pod in self.pending:
            by_workload[self._rules.replicas[pod].workload].append(pod)
        sentences = [self._why_pending(scheduler, pods) for pods in list(by_workload.values())[:_MOST_EXPLAINED]]
        if (more := len(by_workload) - _MOST_EXPLAINED) > 0:
            sentences.append(f"So it is with {more} more workload{'s' * (more > 1)}.")
        self.reason = " ".join([*sentences, *self._blame_the_drain()])

    def _why_pending(self, scheduler: PodScheduler, pods: list[PodKey]) -> str:
        refusal = scheduler.filter_for(pods[0])
        nodes_by_cause = defaultdict(list)
        for node in self._nodes:
            nodes_by_cause[refusal(node)].append(node)
        causes = "; ".join(f"{cause} rules out {listed(nodes, 3)}" for cause, nodes in nodes_by_cause.items())
        names = self._cluster.in_words(pods)
        return f"The replacement{'s' * (len(pods) > 1)} for {names} would stay pending: {causes or 'no node is left'}."

    def _blame_the_drain(self) -> Iterator[str]:
        """Name the nodes that the plan removes, if fewer pods would stay pending with them."""
        removed = self._rules.nodes.all - self._cluster.running.registered - self._failed
        bound = self._schedule(self._cluster.with_all_nodes, self._lost).bound if removed else {}
        needed = self._rules.nodes.ordered(removed.intersection(bound.values()))
        if needed and len(self._lost) - len(bound) < len(self.pending):
            drained = [node for node in needed if node in self._cluster.drained]
            empty = [node for node in needed if node not in self._cluster.drained]
            deeds = [f"drains {named('node', drained)}"] * bool(drained)
            deeds += [f"leaves {named('node', empty)} empty, to be removed"] * bool(empty)
            yield f"The plan {' and '.join(deeds)}, where there would have been room."

    def _remarks_on(self, causes: Mapping[PodKey, str | None], lead: str) -> Iterator[str]:
        """Yield one sentence for each cause, with the pods that have it."""
        by_cause = defaultdict(list)
        for pod, cause in causes.items():
            if cause:
                by_cause[cause].append(pod)
        for cause, pods in by_cause.items():
            yield f"{lead} {cause}: {self._cluster.in_words(pods)}."
