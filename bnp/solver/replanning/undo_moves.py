"""Taking back the moves that gain nothing.

Only replicas that have moved or are new are ever touched, and each step brings at least one of them back to where its
service runs. So every step lowers the number of moves, and none raises the cost.
"""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from bnp.solver.forms.problem import Problem
from bnp.solver.replanning.editing import BARRED, UNPLACED, Editor, move_count

_EFFORT, _EFFORT_PER_MOVE = 100_000, 10
"""Operations of the editor. They take about a second, which may come after the time limit."""
_MOST_EVICTED = 3
"""The replicas that one return may put out."""


def with_fewer_moves(problem: Problem, assignment: np.ndarray) -> np.ndarray:
    """Return an assignment that costs no more, with as many replicas back on their nodes as these steps can bring."""
    moves = move_count(problem, assignment)
    effort = _EFFORT + _EFFORT_PER_MOVE * moves
    while moves and effort > 0:
        homecoming = _Homecoming(problem, assignment, effort)
        homecoming.run()
        found, effort = homecoming.editor.finished(), effort - homecoming.editor.operations
        if found is None or problem.cost_of(found) > problem.cost_of(assignment):
            break
        if (fewer := move_count(problem, found)) >= moves:
            break
        assignment, moves = found, fewer
        if (found[: problem.first_auxiliary] == homecoming.editor.host).all():  # renumbering can allow more steps
            break
    return assignment


class _Homecoming:
    def __init__(self, problem: Problem, assignment: np.ndarray, effort: int) -> None:
        self.editor = editor = Editor(problem)
        for replica, node in enumerate(assignment[: problem.first_auxiliary].tolist()):
            editor.put(replica, node)
        self._effort = editor.operations + effort

    @property
    def _is_spent(self) -> bool:
        return self.editor.operations >= self._effort

    def run(self) -> None:
        """Try the cheap steps first, and begin again after each gain."""
        while self._by_groups() or self._one_by_one(evicting=False) or self._one_by_one(evicting=True):
            pass

    def _away(self) -> list[int]:
        """Return the replicas that could go back, or none once the effort is spent."""
        editor = self.editor
        if self._is_spent:
            return []
        elsewhere = np.flatnonzero(editor.host != editor.problem.current[: len(editor.host)]).tolist()
        return [replica for replica in elsewhere if editor.is_stranger(replica) and editor.homes(replica)]

    def _by_groups(self) -> bool:
        """Send back at once all replicas, those of an application, those of a node, or those that came from one."""
        editor, groups = self.editor, defaultdict(list)
        problem = editor.problem
        for replica in self._away():
            keys = 0, problem.application_of[replica], editor.host[replica], problem.current[replica]
            for key in enumerate(keys):
                groups[key].append(replica)
        distinct = dict.fromkeys(tuple(group) for _, group in sorted(groups.items()) if len(group) > 1)
        return sum(self._send_back(group) for group in distinct if not self._is_spent) > 0

    def _send_back(self, group: Iterable[int]) -> bool:
        """Those that find no home go to the cheapest node."""
        editor, cost = self.editor, self.editor.cost
        were = {replica: editor.take_out(replica) for replica in group if editor.is_stranger(replica)}
        returned = [replica for replica in were if self._put_at_home(replica)]
        is_whole = bool(returned) and all(self._put_anywhere(replica, node) for replica, node in were.items())
        return self._keep(is_whole, cost, were)

    def _one_by_one(self, *, evicting: bool) -> bool:
        editor, gained = self.editor, False
        for replica in self._away():
            for home in editor.homes(replica) if editor.is_stranger(replica) and not self._is_spent else ():
                if self._evict_for(replica, home) if evicting else self._step_back(replica, home):
                    gained = True
                    break
        return gained

    def _step_back(self, replica: int, home: int) -> bool:
        editor, problem, node = self.editor, self.editor.problem, self.editor.host[replica]
        if not editor.guests[home] and problem.opening_cost[home] > self._most_saved(replica, node):
            return False
        cost, were = editor.cost, {replica: editor.take_out(replica)}
        if fits := editor.price(replica, home) <= cost - editor.cost:
            editor.put(replica, home)
        return self._keep(fits, cost, were)

    def _most_saved(self, replica: int, node: int) -> float:
        problem = self.editor.problem
        if problem.has_arc_costs:
            return np.inf
        return float(problem.arrays.cost[replica, node] + problem.opening_cost[node] * (self.editor.guests[node] == 1))

    def _evict_for(self, replica: int, home: int) -> bool:
        """Put out a few strangers of its home, each of them first in turn, and find them other nodes."""
        editor = self.editor
        if not editor.guests[home] or self._is_spent:
            return False
        strangers = [other for other in np.flatnonzero(editor.host == home).tolist() if editor.is_stranger(other)]
        for first in range(len(strangers)):
            cost, node = editor.cost, editor.take_out(replica)
            were = {replica: node}
            for other in [*strangers[first:], *strangers[:first]][:_MOST_EVICTED]:
                if editor.host[replica] == UNPLACED and editor.is_stranger(other):
                    were[other] = editor.take_out(other)
                    if editor.price(replica, home) != BARRED:
                        editor.put(replica, home)
            is_whole = editor.host[replica] == home and all(self._put_anywhere(other, node) for other in were)
            if self._keep(is_whole, cost, were):
                return True
        return False

    def _put_at_home(self, replica: int) -> bool:
        editor = self.editor
        home = next((node for node in editor.homes(replica) if editor.price(replica, node) != BARRED), UNPLACED)
        editor.move(replica, home)
        return home != UNPLACED

    def _put_anywhere(self, replica: int, preferred: int) -> bool:
        """Give a replica the cheapest node, unless it has one. Of equals it takes a home, or else the preferred."""
        editor = self.editor
        if editor.host[replica] == UNPLACED:
            prices = editor.prices(replica)
            node = min([*editor.homes(replica), preferred, int(prices.argmin())], key=lambda node: prices[node])
            if prices[node] == BARRED:
                return False
            editor.put(replica, node)
        return True

    def _keep(self, is_whole: bool, cost: int, were: dict[int, int]) -> bool:
        """Keep a step if all have a node at no higher cost. Otherwise put them back where they were."""
        if is_whole and self.editor.cost <= cost:
            return True
        for replica, node in were.items():
            self.editor.move(replica, node)
        return False
