"""Taking back the moves that gain nothing.

Only replicas that have moved or are new are ever touched, and each step brings at least one of them back to a node
where its service runs. So every step lowers the number of moves, and none raises the cost.
"""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from bnp.solver.forms.problem import Problem
from bnp.solver.replanning.editing import BARRED, Editor, move_count
from bnp.solver.search.ruin_recreate.partial import UNPLACED


def with_fewer_moves(problem: Problem, assignment: np.ndarray) -> np.ndarray:
    """Return an assignment that costs no more, with as many replicas back on their nodes as these steps can bring."""
    if not (moves := move_count(problem, assignment)):
        return assignment
    editor = Editor(problem)
    undoing = _Undoing(editor, most_work=1e9 + 1e5 * moves)  # about a second, which may come after the time limit
    while True:
        editor.move(dict(enumerate(assignment[: problem.first_auxiliary].tolist())))
        undoing.run()
        found = problem.tidied(editor.host)
        fewer = move_count(problem, found)
        if fewer >= moves or problem.cost_of(found) > problem.cost_of(assignment) or not problem.is_feasible(found):
            return assignment
        if (found[: problem.first_auxiliary] == editor.host).all():  # else the renumbering may allow more steps
            return found
        assignment, moves = found, fewer


class _Undoing:
    def __init__(self, editor: Editor, most_work: float) -> None:
        self._editor, self._problem, self._most_work = editor, editor.problem, most_work

    @property
    def _is_spent(self) -> bool:
        return self._editor.work >= self._most_work

    def run(self) -> None:
        """Try the cheap steps first, and begin again after each gain."""
        while self._by_groups() or self._one_by_one(evicting=False) or self._one_by_one(evicting=True):
            pass

    def _moved(self) -> list[int]:
        """Return the replicas that have moved and could go back, or none once the work is spent."""
        editor = self._editor
        if self._is_spent:
            return []
        elsewhere = np.flatnonzero(editor.host != self._problem.current[: len(editor.host)]).tolist()
        return [each for each in elsewhere if editor.is_off_current_node(each) and editor.vacant_nodes(each)]

    def _by_groups(self) -> bool:
        """Send back at once all replicas, those of an application, those of a node, or those that came from one."""
        problem, groups = self._problem, defaultdict(list)
        for replica in self._moved():
            keys = 0, problem.application_of[replica], self._editor.host[replica], problem.current[replica]
            for key in enumerate(keys):
                groups[key].append(replica)
        distinct = dict.fromkeys(tuple(group) for _, group in sorted(groups.items()) if len(group) > 1)
        return sum(self._send_back(group) for group in distinct if not self._is_spent) > 0

    def _send_back(self, group: Iterable[int]) -> bool:
        """Those that find no room on a current node of their service go to the cheapest node."""
        editor, cost = self._editor, self._editor.cost
        before = {replica: self._take_out(replica) for replica in group if editor.is_off_current_node(replica)}
        returned = [replica for replica in before if self._put_on_first(replica, editor.vacant_nodes(replica))]
        is_whole = bool(returned) and all(self._put_anywhere(replica, node) for replica, node in before.items())
        return self._keep(is_whole, cost, before)

    def _one_by_one(self, *, evicting: bool) -> bool:
        editor, step, gained = self._editor, self._evict_for if evicting else self._step_back, False
        for replica in self._moved():
            if editor.is_off_current_node(replica) and not self._is_spent:
                gained |= any(step(replica, node) for node in editor.vacant_nodes(replica))
        return gained

    def _step_back(self, replica: int, node: int) -> bool:
        editor, problem, old = self._editor, self._problem, self._editor.host[replica]
        most_saved = problem.arrays.cost[replica, old] + problem.opening_cost[old] * (editor.services_on_node[old] == 1)
        if not editor.services_on_node[node] and problem.opening_cost[node] > most_saved and not problem.has_arc_costs:
            return False  # most moves are off closed nodes, and this turns them down quickly
        cost, before = editor.cost, {replica: self._take_out(replica)}
        return self._keep(self._put_on_first(replica, [node]), cost, before)

    def _evict_for(self, replica: int, node: int) -> bool:
        """Evict up to three replicas that have moved to the node, each of them first in turn, and place them anew."""
        editor = self._editor
        if not editor.services_on_node[node] or self._is_spent:
            return False
        arrivals = [each for each in np.flatnonzero(editor.host == node).tolist() if editor.is_off_current_node(each)]
        for first in range(len(arrivals)):
            cost, before = editor.cost, {replica: self._take_out(replica)}
            for other in [*arrivals[first:], *arrivals[:first]][:3]:
                if editor.host[replica] == UNPLACED and editor.is_off_current_node(other):
                    before[other] = self._take_out(other)
                    self._put_on_first(replica, [node])
            is_back = editor.host[replica] == node
            if self._keep(
                is_back and all(self._put_anywhere(other, before[replica]) for other in before), cost, before
            ):
                return True
        return False

    def _take_out(self, replica: int) -> int:
        """Unplace a replica, and return where it was."""
        node = int(self._editor.host[replica])
        self._editor.move({replica: UNPLACED})
        return node

    def _put_on_first(self, replica: int, nodes: list[int]) -> bool:
        """Place a replica on the first of these nodes that can take it, and tell whether any can."""
        if len(possible := np.flatnonzero(self._editor.prices(replica, nodes) != BARRED)):
            self._editor.move({replica: nodes[possible[0]]})
        return len(possible) > 0

    def _put_anywhere(self, replica: int, preferred: int) -> bool:
        """Give a replica the cheapest node, unless it has one. Of equals it takes a vacant one, or the preferred."""
        editor = self._editor
        if editor.host[replica] != UNPLACED:
            return True
        prices = editor.prices(replica, np.arange(self._problem.nowhere))
        node = min([*editor.vacant_nodes(replica), preferred, int(prices.argmin())], key=lambda node: prices[node])
        return self._put_on_first(replica, [node])

    def _keep(self, is_whole: bool, cost: int, before: dict[int, int]) -> bool:
        """Keep a step if all have a node at no higher cost. Otherwise put them back where they were."""
        if is_whole and self._editor.cost <= cost:
            return True
        self._editor.move(before)
        return False
