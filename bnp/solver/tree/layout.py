"""The fixed structure of one tree search, and the state of one of its nodes."""

from typing import NamedTuple

import numpy as np

from bnp.model.routes import spans
from bnp.solver.forms.problem import Problem
from bnp.solver.forms.scaling import FINEST_GRID, GRID
from bnp.solver.forms.variables import consumers_of, costs_of, items_of, route_steps
from bnp.solver.tree.joints import ValueItems, find_joints

DEAD, FREE, FORCED = range(3)
"""A variable is fixed to 0, free, or fixed to 1."""
MULTIPLIER, AVERAGE_USE, MOMENTUM = range(3)
MOST_CLIQUES, MOST_MEMBERS = 400, 20_000
"""A search node has room for so many clique cuts, and for so many members in all of them."""
_PLAIN, _SHUTDOWN, _LINEAR = range(3)


class Layout(NamedTuple):
    """*Variables* are first the *values* x[service, node], then the *uses* y[relation, arc], of one domain.

    A joint (see joints.py) counts as a use, of the pair that has no route.

    Each relation has a child and a parent end, and a list of *pairs* of their values. Outside the spanning forest the
    child end is a copy of its service, which *ties* hold equal to the original. An *item* is a variable's weight in a
    row that can be overloaded. Items, ties and joints have one *multiplier* each. So have, for the sake of their
    average use alone, the *watched* values: those that reject an application.
    All index arrays are int32.

    A row can be a *knapsack* if its items are all at one place, or belong to distinct services of which those with
    relations are all on one node.
    Then no pair has two items in it unless both ends are on one node, on which `fix` relies. The other rows, such as
    those of a zone or a chain, are *linear*: they are relaxed with a single price per unit of weight.
    """

    original: np.ndarray  # int64 [variable]: its number in forms/variables.py, or -1 - node for a joint
    cost: np.ndarray  # int64 [variable]
    owner: np.ndarray  # [variable]: its service or relation
    node: np.ndarray  # [value]
    value_start: np.ndarray  # [service + 1]
    use_start: np.ndarray  # [relation + 1]
    child: np.ndarray  # [relation]
    parent: np.ndarray  # [relation]
    first_tie: np.ndarray  # [relation]: the multiplier of the child's first value, or -1 in the forest
    leaves_first: np.ndarray  # the relations
    roots: np.ndarray  # the services without a parent
    isolated: np.ndarray  # the services without relations: see isolated.py
    incident_start: np.ndarray
    incident: np.ndarray
    pair_child: np.ndarray  # [pair], sorted by relation and parent value
    pair_parent: np.ndarray  # [pair]
    pair_use_start: np.ndarray  # [pair + 1]
    pair_uses: np.ndarray
    row: np.ndarray  # [local row]: the problem's row
    row_start: np.ndarray  # [local row + 1]: its items, by rising weight
    grid: np.ndarray  # [local row]: a knapsack's room is rounded to below this
    item_row: np.ndarray  # [item]
    item_weight: np.ndarray  # int64 [item]
    multiplied: np.ndarray  # [multiplier]: its variable
    item_start: np.ndarray  # [variable + 1], into `items`
    items: np.ndarray
    joint_start: np.ndarray  # [local row + 1]
    joint_items: np.ndarray  # [joint, 2]
    first_joint: int  # among the multipliers
    first_watched: int  # likewise
    first_shutdown: int  # the knapsacks from this local row on are *shutdowns*: which nodes can be off together
    knapsack_rows: int  # the local rows below it are knapsacks, and the others linear


class State(NamedTuple):
    status: np.ndarray  # int8 [variable]: DEAD, FREE or FORCED
    pairs: np.ndarray  # int32: the surviving pairs of relation r are pairs[span[0, r]:span[1, r]]
    span: np.ndarray  # int32 [2, relation]
    room: np.ndarray  # int64 [local row]: what the forced variables leave
    dual: np.ndarray  # float32 [MULTIPLIER, AVERAGE_USE or MOMENTUM, multiplier]: the layout's, then the cliques'
    clique_start: np.ndarray  # int32 [MOST_CLIQUES + 1], into `members`. A clique that is not in use is empty
    members: np.ndarray  # int32: variables, of which each clique has at most one that is 1 (see cliques.py)

    @staticmethod
    def blank(layout: Layout) -> "State":
        """Return one with room for any other."""
        return State(
            np.empty(len(layout.original), np.int8),
            np.empty(len(layout.pair_child), np.int32),
            np.empty((2, len(layout.child)), np.int32),
            np.empty(len(layout.row), np.int64),
            np.empty((3, len(layout.multiplied) + MOST_CLIQUES), np.float32),
            np.empty(MOST_CLIQUES + 1, np.int32),
            np.empty(MOST_MEMBERS, np.int32),
        )

    @property
    def multipliers(self) -> np.ndarray:
        return np.asarray(self.dual[MULTIPLIER, :-MOST_CLIQUES])

    @property
    def average_use(self) -> np.ndarray:
        """For each multiplier, how often the forest has lately used its variable. It stands in for an LP's solution."""
        return np.asarray(self.dual[AVERAGE_USE, :-MOST_CLIQUES])

    @property
    def size(self) -> int:
        """In bytes."""
        return sum(array.nbytes for array in self)

    def copy(self) -> "State":
        used = self.span[1, -1] if self.span.size else 0
        trimmed = self._replace(pairs=self.pairs[:used], members=self.members[: self.clique_start[-1]])
        return State(*(array.copy() for array in trimmed))


def lay_out(problem: Problem, domain: np.ndarray, *, with_joints: bool) -> tuple[Layout, State]:
    """Return the structure of a search within a domain, and its root, which is not yet propagated."""
    arrays, nodes = problem.arrays, problem.node_count
    relations = np.arange(len(arrays.source))
    values = np.flatnonzero(domain)
    service, node = np.divmod(values, nodes)
    sizes = domain.sum(axis=1)
    value_start = _starts(sizes)
    child = np.where(arrays.parent_relation[arrays.target] == relations, arrays.target, arrays.source)
    parent = arrays.source + arrays.target - child

    relation, pair_child, pair_parent, ends = _allowed_pairs(problem, child, parent, value_start, node)
    walker, arcs = route_steps(arrays, ends)
    steps = relation[walker].astype(np.int64) * problem.arc_count
    steps += arcs
    del arcs, ends
    used = np.zeros(arrays.arc_cost.size, bool)
    used[steps] = True
    original, variable, row, weight = _relevant(problem, values, np.flatnonzero(used) + domain.size)
    row_type, grid = _row_types(problem, original[variable], row)
    order = np.lexsort((weight, row + row_type[row] * len(row_type)))
    variable, weight, row = variable[order], weight[order], row[order]
    begins = np.diff(row, prepend=-1) != 0
    rows, item_row = row[begins], begins.cumsum() - 1

    plain = np.flatnonzero((row_type[row] == _PLAIN) & (variable < len(values)) & with_joints)
    value_items = ValueItems(plain, variable[plain], row[plain], weight[plain] / (arrays.capacity[row[plain]] + 1))
    joints = find_joints(
        domain, np.array([child, parent]), (relation, node[pair_child], node[pair_parent]), value_items
    )
    by_row = np.argsort(item_row[joints.items[:, 0]], kind="stable")

    # Uses and joints are numbered together, by relation.
    uses = original[len(values) :] - domain.size
    owner = np.concatenate([service, uses // max(1, problem.arc_count), joints.relation])
    order = np.concatenate([np.arange(len(values)), len(values) + np.argsort(owner[len(values) :], kind="stable")])
    number = np.argsort(order)
    joint_variable, use_number = number[len(original) :], np.full(len(used), -1, np.int32)
    use_number[uses] = number[len(values) : len(original)]
    steps = use_number[steps]
    pair_use_start, pair_uses = _uses_of_pairs(len(relation), walker, steps, joints.pair, joint_variable)
    cost = np.concatenate([costs_of(arrays, original), np.zeros_like(joints.node)])[order]
    original, owner, variable = np.concatenate([original, -1 - joints.node])[order], owner[order], number[variable]

    copied = np.flatnonzero(~arrays.in_forest)
    first_tie = np.full(len(relations), -1)
    first_tie[copied] = len(variable) + _starts(sizes[child[copied]])[:-1]
    tied = [np.arange(value_start[end], value_start[end + 1]) for end in child[copied]]
    leading = np.isin(service, arrays.service_start) & (service < problem.first_auxiliary)
    watched = np.flatnonzero(leading & (node == problem.nowhere) & (sizes[service] > 1))
    isolated = (np.diff(arrays.incident_start) == 0) & (sizes > 2)  # with two values, one may be a filler
    isolated[service[variable[(row_type[row] == _LINEAR) & (variable < len(values))]]] = False
    upward = arrays.parent_relation[arrays.order[::-1]]
    indices = {
        "owner": owner,
        "node": node,
        "value_start": value_start,
        "use_start": len(values) + _starts(np.bincount(owner[len(values) :], minlength=len(relations))),
        "child": child,
        "parent": parent,
        "first_tie": first_tie,
        "leaves_first": np.concatenate([copied, upward[upward >= 0]]),
        "roots": np.flatnonzero(arrays.parent_relation < 0),
        "isolated": np.flatnonzero(isolated),
        "incident_start": arrays.incident_start,
        "incident": arrays.incident,
        "pair_child": pair_child,
        "pair_parent": pair_parent,
        "pair_use_start": pair_use_start,
        "pair_uses": pair_uses,
        "row": rows,
        "row_start": np.append(np.flatnonzero(begins), len(row)),
        "grid": grid[rows],
        "item_row": item_row,
        "multiplied": np.concatenate([variable, *tied, joint_variable[by_row], watched]),
        "joint_start": _starts(np.bincount(item_row[joints.items[:, 0]], minlength=len(rows))),
        "joint_items": joints.items[by_row],
        "item_start": _starts(np.bincount(variable, minlength=len(original))),
        "items": np.argsort(variable, kind="stable"),
    }
    layout = Layout(
        original,
        cost,
        item_weight=weight,
        first_joint=len(indices["multiplied"]) - len(watched) - len(by_row),
        first_watched=len(indices["multiplied"]) - len(watched),
        first_shutdown=int((row_type[rows] < _SHUTDOWN).sum()),
        knapsack_rows=int((row_type[rows] < _LINEAR).sum()),
        **{name: np.ascontiguousarray(array, np.int32) for name, array in indices.items()},
    )
    pair_start = _starts(np.bincount(relation, minlength=len(relations)))
    return layout, State(
        status=np.full(len(original), FREE, np.int8),
        pairs=np.arange(len(relation), dtype=np.int32),
        span=np.array([pair_start[:-1], pair_start[1:]], np.int32),
        room=arrays.capacity[rows],
        dual=np.zeros((3, len(layout.multiplied) + MOST_CLIQUES), np.float32),
        clique_start=np.zeros(MOST_CLIQUES + 1, np.int32),
        members=np.zeros(0, np.int32),
    )


def _allowed_pairs(
    problem: Problem, child: np.ndarray, parent: np.ndarray, value_start: np.ndarray, node: np.ndarray
) -> list[np.ndarray]:
    """Return each allowed pair's relation, its child's and its parent's value, and its pair of nodes."""
    arrays, nodes, sizes = problem.arrays, problem.node_count, np.diff(value_start)
    counts, found = sizes[child] * sizes[parent], []
    batch = counts.cumsum() // 300_000  # filtering so many pairs at a time keeps the peak of memory low
    for some in np.split(np.arange(len(child)), np.flatnonzero(np.diff(batch)) + 1):
        relation = np.repeat(some, counts[some])
        position = spans(0, counts[some])
        above, below = np.divmod(position, sizes[child[relation]])
        above, below = above + value_start[parent[relation]], below + value_start[child[relation]]
        forward = (child == arrays.source)[relation]
        ends = np.where(forward, node[below] * nodes + node[above], node[above] * nodes + node[below])
        kept = (arrays.measure[ends] <= arrays.limit[relation]).all(axis=1)
        found.append([each[kept].astype(np.int32) for each in (relation, below, above, ends)])
    return [np.concatenate(each) for each in zip(*found, strict=True)]


def _uses_of_pairs(
    pairs: int, walker: np.ndarray, steps: np.ndarray, joint_pair: np.ndarray, joint_variable: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the starts and the list. `walker` is each step's pair. Negative steps and pairs are left out."""
    walker, looped = walker[steps >= 0], joint_pair[joint_pair >= 0]
    counts = np.bincount(walker, minlength=pairs)
    counts[looped] = 1
    return _starts(counts), np.insert(steps[steps >= 0], walker.searchsorted(looped), joint_variable[joint_pair >= 0])


def _relevant(problem: Problem, values: np.ndarray, uses: np.ndarray) -> tuple[np.ndarray, ...]:
    """Keep the rows that can be overloaded, and the uses that are in one or have a cost.

    Return the variables, and each item's index among them, its row and its weight.
    """
    arrays, original = problem.arrays, np.concatenate([values, uses])
    variable, row, weight = items_of(arrays, original)
    total = np.bincount(row, weight, len(arrays.capacity))
    binding = np.where(total < 2**53, total > arrays.capacity, True)[row]  # larger sums are not exact in floats
    variable, row, weight = variable[binding], row[binding], weight[binding]
    kept = costs_of(arrays, original) > 0
    kept[: len(values)] = kept[variable] = True
    return original[kept], (kept.cumsum() - 1)[variable], row, weight


def _row_types(problem: Problem, variables: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return each row's type and grid. The arguments are by item, by rising variable."""
    capacity, nodes = problem.arrays.capacity, problem.node_count
    is_off = np.isin(variables, (problem.switch * nodes + np.arange(nodes))[problem.switch >= 0])
    is_shutdown = np.bincount(rows[~is_off], minlength=len(capacity)) == 0
    held = capacity / problem.typical_weight
    # A row that holds over 40 typical items would lose more by rounding than a knapsack gains over a linear row.
    too_fine = ~is_shutdown & (held > 40) & (capacity >= FINEST_GRID)
    is_linear = _rows_without_knapsack(problem, variables, rows) | too_fine
    row_type = np.where(is_linear, _LINEAR, np.where(is_shutdown, _SHUTDOWN, _PLAIN))
    # A typical item should span 256 steps, or rounding frees too much room. A shutdown takes nearly all of its items.
    grid = np.where(is_shutdown, 16384, np.clip(256 * held, GRID, FINEST_GRID))
    return row_type, np.minimum(grid, capacity + 1)


def _rows_without_knapsack(problem: Problem, variables: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """Return bool [row]: those that cannot be knapsacks (see `Layout`)."""
    consumer, place = consumers_of(problem.arrays, variables)
    place = np.where(consumer < problem.service_count, place, -1 - place)
    some_place = np.zeros(len(problem.arrays.capacity), np.int64)
    some_place[rows] = place
    linear = np.zeros(len(some_place), bool)
    linear[rows[place != some_place[rows]]] = True

    scattered = np.flatnonzero(linear[rows])
    scattered = scattered[np.argsort(rows[scattered], kind="stable")]
    consumer, rows = consumer[scattered], rows[scattered]
    related = np.append(np.diff(problem.arrays.incident_start) > 0, True)[np.minimum(consumer, problem.service_count)]
    repeated = (np.diff(consumer, prepend=-1) == 0) & (np.diff(rows, prepend=-1) == 0)
    place = place[scattered]
    some_place[rows[related]] = place[related]
    linear[:] = False
    linear[rows[(related & (place != some_place[rows])) | (place < 0) | repeated]] = True
    return linear


def _starts(counts: np.ndarray) -> np.ndarray:
    return np.concatenate([[0], counts.cumsum()])
