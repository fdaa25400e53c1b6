"""The moves in waves, and each wave in steps with the cordons that steer them.

Pods are slow to start and stop, and quick to be scheduled. So a wave takes all the moves that can be under way at once,
and only then waits for them. Its steps follow each other as fast as the scheduler binds pods.
"""

from collections import Counter, defaultdict
from dataclasses import dataclass, field

from bnp.kubernetes.applying.drain.landing import Landing
from bnp.kubernetes.applying.drain.occupancy import Occupancy
from bnp.kubernetes.applying.drain.transfers import Difference, PodMove
from bnp.kubernetes.cluster.nodes import NodeSet
from bnp.kubernetes.cluster.plan_marks import template_of
from bnp.kubernetes.cluster.workload import Workload

SHARE_AT_ONCE = 0.25
"""Of a workload's pods, the most that a wave takes, if that is more than one. Rolling updates have this default."""


@dataclass(eq=False)
class EvictionStep:
    """Evictions that share one set of cordons."""

    late: bool
    """Whether the targets open only when the old pods have gone, because those would hold their replacements back.

    The scheduler could be left to wait, but it may then take minutes to try again.
    """
    moves: list[PodMove] = field(default_factory=list)
    targets: set[str] = field(default_factory=set)
    closed: set[str] = field(default_factory=set)
    """The nodes on which one of the pods could land but should not. The drained ones are closed throughout."""

    def admits(self, move: PodMove, astray: NodeSet, late: bool) -> bool:
        return late == self.late and move.target not in self.closed and self.targets.isdisjoint(astray)


def at_once(workload: Workload, replicas: int) -> int:
    """An ordered StatefulSet creates a pod only when the one before is ready, which no step waits for."""
    source = workload.source
    if source.kind == "StatefulSet" and source["spec"]["podManagementPolicy"].value != "Parallel":
        return 1
    return max(1, int(SHARE_AT_ONCE * replicas))


def in_waves(difference: Difference, landing: Landing, order: list[PodMove]) -> list[list[EvictionStep]]:
    """Let each move go as early as it can without harm to those that come before it in the order.

    A move that overtakes others shares no rule with them, and leaves them their room. So the first move that is left
    can always be made, and every wave has one.
    """
    occupancy, allowances, waves = Occupancy(difference), _allowances(difference), []
    while order:
        wave = _Wave(difference, occupancy, landing, Counter(allowances))
        order = [move for move in order if not wave.take(move)]
        assert wave.steps
        waves.append(wave.steps)
        occupancy.end_lingering()
        landing.arrive([move for step in wave.steps for move in step.moves])
    return waves


def _allowances(difference: Difference) -> dict[object, int]:
    """Return how many pods a wave may take of each workload and of each budget. The server has the last word."""
    covered = defaultdict(list)
    for pod in difference.pods:
        for budget in pod.budgets:
            covered[budget].append(pod)
    allowances: dict[object, int] = {each: at_once(each, len(pods)) for each, pods in difference.running.items()}
    for budget, pods in covered.items():
        allowances[budget] = max(1, sum(pod.ready for pod in pods) - budget.needed(len(pods)))
    return allowances


class _Wave:
    def __init__(self, difference: Difference, occupancy: Occupancy, landing: Landing, left: Counter[object]) -> None:
        self.objects, self.occupancy, self.landing, self.left = difference.cluster.objects, occupancy, landing, left
        self.steps: list[EvictionStep] = []
        self.last_step: dict[Workload, int] = {}
        self.put_off: set[Workload] = set()
        self.reserved: dict[str, Counter[str]] = defaultdict(Counter)
        """By node, the requests of the moves that were put off."""

    def take(self, move: PodMove) -> bool:
        """Add the move if it can be made in this wave."""
        workload, occupancy = move.workload, self.occupancy
        if not self._can_take(move):
            self.put_off.add(workload)
            self.reserved[move.target].update(workload.pod.requests)
            return False
        is_in_the_way = occupancy.obstacle(workload, move.source, move.target, lingers=True)
        late = bool(is_in_the_way) or self._holds_volume(workload)
        astray = self.landing.astray(move, late=late)
        self._place(move, astray - occupancy.ruled_out(workload, move.source, astray), late)
        self.left.subtract([workload, *move.pod.budgets])
        occupancy.evict(move)
        return True

    def _can_take(self, move: PodMove) -> bool:
        workload, free, reserved = move.workload, self.occupancy.free[move.target], self.reserved[move.target]
        return (
            all(self.left[each] > 0 for each in (workload, *move.pod.budgets))
            and self.put_off.isdisjoint(self.occupancy.related[workload])
            and all(amount + reserved[name] <= free[name] for name, amount in workload.pod.requests.items())
            and not self.occupancy.obstacle(workload, move.source, move.target)
        )

    def _holds_volume(self, workload: Workload) -> bool:
        """Whether the old pod has a claim that the scheduler gives to one pod at a time."""
        volumes = template_of(workload.source.field)["spec"]["volumes"]
        names = (volume["persistentVolumeClaim"]["claimName"].text("") for volume in volumes)
        claims = (self.objects.get("PersistentVolumeClaim", workload.source.namespace, name) for name in names)
        return any(claim and claim["spec"]["accessModes"].value == ["ReadWriteOncePod"] for claim in claims)

    def _place(self, move: PodMove, astray: NodeSet, late: bool) -> None:
        """Put the move into the first step that suits it, after those of the moves that it shares a rule with."""
        first = 1 + max((self.last_step.get(each, -1) for each in self.occupancy.related[move.workload]), default=-1)
        suitable = (index for index in range(first, len(self.steps)) if self.steps[index].admits(move, astray, late))
        if (index := next(suitable, len(self.steps))) == len(self.steps):
            self.steps.append(EvictionStep(late))
        step = self.steps[index]
        step.moves.append(move)
        step.targets.add(move.target)
        step.closed |= astray
        self.last_step[move.workload] = max(index, self.last_step.get(move.workload, 0))
