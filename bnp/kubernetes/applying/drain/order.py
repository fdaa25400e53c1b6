"""A sequence of moves in which each replacement fits on its node and keeps its rules, and no pod moves twice.

A node is contested if it lacks room for all its arrivals until some pod has left. Workloads that have no pod on a
contested node make room for nobody, so they go last. The others fall into groups that share no rule and no contested
node, and each group is searched depth first. The search also chooses which replica goes to which node.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator

import networkx as nx

from bnp.kubernetes.applying.drain.occupancy import Occupancy
from bnp.kubernetes.applying.drain.transfers import Difference, PodMove, Transfer, refuse

MAX_RETREAT = 200_000
"""Transfers that the search of one group may look through at dead ends, which takes seconds. Then it gives up."""

_Option = tuple[int, PodMove]
"""A move, after the position of its transfer in the group."""


def find_order(difference: Difference) -> list[PodMove]:
    """Return the moves in an order that works, or raise an error that names those that are stuck."""
    search = _Search(difference)
    return [move for group in search.groups() for move in search.order(group)]


class _Search:
    def __init__(self, difference: Difference) -> None:
        self.occupancy = Occupancy(difference)
        self.transfers = [Transfer(each.workload, [*each.pods], [*each.targets]) for each in difference.transfers]
        """What is left to do."""
        self.awaited: dict[str, Counter[str]] = defaultdict(Counter)
        """By node, the requests of the pods that have yet to arrive."""
        for transfer in self.transfers:
            for target in transfer.targets:
                self.awaited[target].update(transfer.workload.pod.requests)

    def is_contested(self, node: str) -> bool:
        free = self.occupancy.free[node]
        return any(amount and amount > free[name] for name, amount in self.awaited[node].items())

    def groups(self) -> list[list[Transfer]]:
        ties = nx.Graph({workload: list(others) for workload, others in self.occupancy.related.items()})
        making_room = {each.workload for each in self.transfers if any(self.is_contested(p.node) for p in each.pods)}
        early = {each for group in nx.connected_components(ties) if group & making_room for each in group}
        for each in self.transfers:
            if each.workload in early:
                nodes = (*each.targets, *(pod.node for pod in each.pods))
                ties.add_edges_from((each.workload, node) for node in nodes if self.is_contested(node))
        number = {each: count for count, group in enumerate(nx.connected_components(ties)) for each in group}
        groups: dict[int, list[Transfer]] = defaultdict(list)
        for each in sorted(self.transfers, key=lambda transfer: transfer.workload not in early):
            groups[number[each.workload]].append(each)
        return list(groups.values())

    def order(self, group: list[Transfer]) -> list[PodMove]:
        count = sum(len(each.pods) for each in group)
        path: list[_Option] = []
        untried = [self._options(group, 0)]
        states, dead_ends = [0], set()  # a state is a sum of hashes, since the order of its moves does not matter
        furthest, stuck = -1, []
        while len(path) < count:
            if option := next(untried[-1], None):
                position, move = option
                state = states[-1] + hash((position, "from", move.source)) + hash((position, "to", move.target))
                if state not in dead_ends:
                    self._make(group[position], move)
                    path.append(option)
                    states.append(state)
                    untried.append(self._options(group, position))
                continue
            if len(path) > furthest:
                furthest, stuck = len(path), list(self._obstacles(group))
            dead_ends.add(states.pop())
            if not path or len(dead_ends) * len(group) > MAX_RETREAT:
                _give_up(stuck, proved=not path)
            untried.pop()
            position, move = path.pop()
            self._undo(group[position], move)
        return [move for _, move in path]

    def _options(self, group: list[Transfer], start: int) -> Iterator[_Option]:
        """Yield the moves that can be made now, first those that take no contested room."""
        for contested in (False, True):
            found = []
            for position in (*range(start, len(group)), *range(start)):
                transfer = group[position]
                for move in self._possible(transfer, contested):
                    if contested:
                        found.append((position, move))
                        continue
                    yield position, move
                    if not self.occupancy.related[move.workload] and not any(map(self.is_contested, transfer.targets)):
                        return  # this whole transfer is in nobody's way, so nothing is gained by putting it off
            yield from sorted(found, key=lambda option: not self.is_contested(option[1].source))

    def _possible(self, transfer: Transfer, contested: bool) -> Iterator[PodMove]:
        if targets := [node for node in sorted(set(transfer.targets)) if self.is_contested(node) == contested]:
            by_node = {pod.node: pod for pod in sorted(transfer.pods, key=lambda pod: pod.name)}
            for source in sorted(by_node, key=lambda node: not self.is_contested(node)):
                for target in targets:
                    if not self.occupancy.obstacle(transfer.workload, source, target):
                        yield PodMove(transfer.workload, by_node[source], target)

    def _make(self, transfer: Transfer, move: PodMove) -> None:
        transfer.pods[:] = [pod for pod in transfer.pods if pod is not move.pod]
        transfer.targets.remove(move.target)
        self.awaited[move.target].subtract(move.workload.pod.requests)
        self.occupancy.shift(move.workload, move.source, move.target)

    def _undo(self, transfer: Transfer, move: PodMove) -> None:
        transfer.pods.append(move.pod)
        transfer.targets.append(move.target)
        self.awaited[move.target].update(move.workload.pod.requests)
        self.occupancy.shift(move.workload, move.target, move.source)

    def _obstacles(self, group: list[Transfer]) -> Iterator[str]:
        for transfer in group:
            for pod, target in zip(transfer.pods, transfer.targets, strict=True):
                if obstacle := self.occupancy.obstacle(transfer.workload, pod.node, target):
                    yield f"{transfer.workload.title} from {pod.node} to {target}: {obstacle}"


def _give_up(stuck: list[str], *, proved: bool) -> None:
    refuse(
        f"{'there is' if proved else 'bnp has found'} no order of evictions that reaches this plan. It gets stuck at",
        list(dict.fromkeys(stuck)),
        "Solve again with --keep for one of these workloads. If room is short, a lower --max-utilisation helps too.",
    )
