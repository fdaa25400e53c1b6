"""Choosing the split: pseudo-costs, with strong branching on those that are not yet reliable."""

import math
import weakref
from typing import NamedTuple

import numpy as np

from bnp.solver.master.master import Master
from bnp.solver.master.probing import Probe, probing
from bnp.solver.master.splits import Split, SplitHistory, children_of
from bnp.solver.runtime.regions import Region

_SCREENED_WEIGHT = 0.3
"""The weight of the record of a probe without pricing. That of a node, or of a probe with pricing, is 1."""


class _Candidate(NamedTuple):
    split: Split
    gains: np.ndarray  # float64 [side]: what the LP's value is expected or was seen to rise by
    children: list[Region] | None = None


class SplitChooser:
    """The best split has the largest product of its two gains."""

    def __init__(self, master: Master, *, strong_branching: bool) -> None:
        self._master, self._probes, self._history = master, strong_branching, SplitHistory(master.problem)
        self._origins: weakref.WeakKeyDictionary[Region, tuple[Split, int, float]] = weakref.WeakKeyDictionary()
        """For a child that waits: its split, its side, and its parent's LP value."""
        self._value = self._gap = 0.0

    def learn(self, region: Region) -> None:
        """Record what the split that made a region has gained, once its LP is solved with all cuts."""
        if (origin := self._origins.pop(region, None)) is not None:
            split, side, before = origin
            self._history.record(
                split, side, max(0.0, min(self._master.value, self._master.run.bounds.cutoff) - before)
            )

    def children(self, region: Region, splits: list[Split]) -> list[Region]:
        """Return both sides of the best split, with the bounds that probing has proved."""
        master = self._master
        self._value, self._gap = master.value, master.gap
        if self._probes:
            with probing(master) as probe:
                self._screen(probe, region, splits)
                best = self._best(probe, region, splits)
        else:
            best = self._ranked(splits)[0]
        children = best.children or children_of(master.problem, region, best.split)
        for side, child in enumerate(children):
            self._origins[child] = best.split, side, self._value
        return children

    def _screen(self, probe: Probe, region: Region, splits: list[Split]) -> None:
        """Try the most promising of the splits that have been screened at most once, and are otherwise unknown.

        Without pricing that takes a tenth of the time, and finds good splits that the pseudo-costs have overlooked. But
        it overrates a side that merely lacks columns, so the gains are discounted.
        """
        count = 24 if region is self._master.regions.root else 8
        unknown = [each for each in self._ranked(splits) if self._history.evidence(each.split) < 1.5 * _SCREENED_WEIGHT]
        for candidate in unknown[:count]:
            for side, gain in enumerate(self._probed(probe, region, candidate.split, pricing=False).gains):
                self._history.record(candidate.split, side, 0.7 * gain, _SCREENED_WEIGHT)

    def _best(self, probe: Probe, region: Region, splits: list[Split]) -> _Candidate:
        """Try the best three with pricing, unless seen twice. One with a closed side is taken, as it costs no node."""
        finalists = self._ranked(splits)[:3]
        for position, (split, expected, _) in enumerate(finalists):
            if self._history.evidence(split) < 2:
                finalists[position] = seen = self._probed(probe, region, split, pricing=True)
                # A gain that fills the gap was cut off there, so it is no reason to expect less.
                for side, gain in enumerate(seen.gains):
                    self._history.record(split, side, gain if gain < self._gap else max(gain, expected[side]))
                if any(map(self._master.regions.is_closed, seen.children or ())):
                    return seen
        return max(finalists, key=lambda each: math.prod(np.minimum(each.gains, self._gap)))

    def _ranked(self, splits: list[Split]) -> list[_Candidate]:
        gains = np.maximum(self._history.expected(splits), 1e-3 * self._gap)
        return [_Candidate(splits[k], gains[:, k]) for k in np.argsort(-gains.prod(axis=0), kind="stable")]

    def _probed(self, probe: Probe, region: Region, split: Split, *, pricing: bool) -> _Candidate:
        """Solve the LPs of both sides. Only pricing raises their bounds."""
        master, children, gains = self._master, children_of(self._master.problem, region, split), np.full(2, self._gap)
        for side, child in enumerate(children):
            if not master.regions.is_closed(child) and not master.run.clock.stopped:
                if probe.descend(child, pricing=pricing):
                    gains[side] = np.clip(master.value - self._value, 1e-3 * self._gap, self._gap)
                probe.ascend()
                master.run.statistics.counts["probes"] += 1
        return _Candidate(split, gains, children)
