"""*Couples*: the two items of a joint (see joints.py), of which a knapsack takes none, either, or both and the joint.

An item is in at most one couple, so the knapsack stays an exact dynamic programme. Each search node chooses its own
couples. Any choice is valid, since a joint that is left out merely has the multiplier 0.
"""

from typing import NamedTuple

import numpy as np

from bnp.solver.kernels.jit import inline, part, unsigned
from bnp.solver.tree.layout import AVERAGE_USE, DEAD, FORCED, FREE, MOMENTUM, MULTIPLIER, Layout, State

_IDLE_USE = 0.05
_BY_ITEMS = 0.3
_LEAST_PROMISE = 0.02
"""A joint's *promise* is (its multiplier + _BY_ITEMS of its items' lesser one) times their lesser average use. Its own
multiplier also counts for _IDLE_USE, as it may be what keeps the forest away. A couple needs this many grains."""


class Couples(NamedTuple):
    start: np.ndarray  # uint32 [active row + 1]
    joint: np.ndarray  # uint32 [couple]: its multiplier in the layout
    members: np.ndarray  # uint32 [couple, 2]: active multipliers
    may_join: np.ndarray  # bool [couple]: whether the joint is alive
    is_member: np.ndarray  # bool [active multiplier]
    position: np.ndarray  # uint32 [item]: scratch for its active multiplier
    candidate: np.ndarray  # uint32: scratch for one row's joints
    promise: np.ndarray  # float32: that of each candidate


def new_couples(layout: Layout) -> Couples:
    items, joints = len(layout.item_row), len(layout.joint_items)
    longest = int(np.diff(layout.joint_start).max(initial=0))
    return Couples(
        start=np.zeros(len(layout.row) + 1, np.uint32),
        joint=np.zeros(joints, np.uint32),
        members=np.zeros((joints, 2), np.uint32),
        may_join=np.zeros(joints, bool),
        is_member=np.zeros(items, bool),
        position=np.zeros(items, np.uint32),
        candidate=np.zeros(longest, np.uint32),
        promise=np.zeros(longest, np.float32),
    )


@part
def form_couples(layout: Layout, state: State, couples: Couples, number: int, row: int, grain: float) -> None:
    """Match the free items of a local row, which is the active row `number`. Their `position` must be filled in."""
    count = couples.start[number]
    for place in range(_rank_joints(layout, state, couples, row, grain)):
        joint = couples.candidate[place]
        multiplier = unsigned(layout.first_joint + joint)
        one, other = couples.position[layout.joint_items[joint, 0]], couples.position[layout.joint_items[joint, 1]]
        if couples.is_member[one] or couples.is_member[other]:
            _forget(state, multiplier)
            continue
        couples.is_member[one] = couples.is_member[other] = True
        couples.joint[count], couples.members[count, 0], couples.members[count, 1] = multiplier, one, other
        couples.may_join[count] = state.status[layout.multiplied[multiplier]] != DEAD
        count += unsigned(1)
    couples.start[number + 1] = count


@inline
def _rank_joints(layout: Layout, state: State, couples: Couples, row: int, grain: float) -> int:
    """List a row's candidates by falling promise, and count them. Forget the other joints."""
    dual, count = state.dual, 0
    for joint in range(unsigned(layout.joint_start[row]), unsigned(layout.joint_start[row + 1])):
        multiplier = unsigned(layout.first_joint + joint)
        one, other = unsigned(layout.joint_items[joint, 0]), unsigned(layout.joint_items[joint, 1])
        own, use = dual[MULTIPLIER, multiplier], min(dual[AVERAGE_USE, one], dual[AVERAGE_USE, other])
        promise = abs(own) * (_IDLE_USE + use) + _BY_ITEMS * use * min(dual[MULTIPLIER, one], dual[MULTIPLIER, other])
        if promise <= _LEAST_PROMISE * grain:
            _forget(state, multiplier)
            continue
        first, second = state.status[layout.multiplied[one]], state.status[layout.multiplied[other]]
        if first == FREE and second == FREE:
            place, count = count, count + 1
            while place and couples.promise[place - 1] < promise:
                couples.promise[place] = couples.promise[place - 1]
                couples.candidate[place] = couples.candidate[place - 1]
                place -= 1
            couples.promise[place], couples.candidate[place] = promise, joint
            continue
        if first + second == FREE + FORCED:  # the joint now equals the free end, which inherits its multiplier
            heir = one if first == FREE else other
            dual[MULTIPLIER, heir] = max(0.0, dual[MULTIPLIER, heir] + own)
        _forget(state, multiplier)
    return count


@inline
def _forget(state: State, multiplier: int) -> None:
    state.dual[MULTIPLIER, multiplier] = state.dual[AVERAGE_USE, multiplier] = state.dual[MOMENTUM, multiplier] = 0
