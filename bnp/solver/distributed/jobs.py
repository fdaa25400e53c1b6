"""The jobs that a slot is sent, and its replies."""

import hashlib
from dataclasses import dataclass

import numpy as np

from bnp.options import Options
from bnp.solver.forms.problem import Problem
from bnp.solver.runtime.guide import Guide
from bnp.solver.runtime.tuning import Tuning
from bnp.solver.tree.nodes import SearchNode
from bnp.solver.tree.pseudocosts import Observations
from bnp.solver.tree.search import SearchSettings, TreeSearch


@dataclass(frozen=True)
class Prepare:
    """A slot's first job. It holds no subtree, so nothing waits for a worker that has to compile."""

    problem: Problem
    options: Options
    tuning: Tuning
    stream: int
    """Tells this slot's random numbers from those of the others."""


@dataclass(frozen=True)
class Prepared:
    """The slot is ready for other jobs."""


@dataclass(frozen=True)
class Blueprint:
    """What a slot builds its own copy of a tree search from."""

    problem: Problem | None
    """None stands for the one that the slot was prepared with."""
    domain: np.ndarray
    settings: SearchSettings
    digest: bytes
    """The copy must have the same `layout_digest`."""


@dataclass(frozen=True)
class Explore:
    """Search some subtrees for assignments below `limit`, until about `budget` work is done."""

    search: int
    blueprint: Blueprint | None
    """Sent only with a slot's first job in each search."""
    nodes: list[SearchNode]
    limit: int
    budget: float
    pseudocosts: Observations
    """What all slots have learned so far. Slots that learn apart probe more, and grow a larger tree."""


@dataclass(frozen=True)
class Exploration:
    """What became of some subtrees: the first `begun` of them are replaced by `left`, and the others are untouched."""

    begun: int
    left: list[SearchNode]
    nodes: int
    work: int


@dataclass(frozen=True)
class Explored:
    exploration: Exploration
    limit: int
    """Nothing below this was lost. It is the job's limit, or else the cost of `assignment`."""
    assignment: np.ndarray | None
    pseudocosts: Observations
    """What this job has added to them."""


@dataclass(frozen=True)
class Improve:
    """Go on with the local search, until about `budget` work is done."""

    incumbent: np.ndarray | None
    guide: Guide | None
    """None keeps the one that the slot has."""
    budget: float


@dataclass(frozen=True)
class Improved:
    assignment: np.ndarray | None
    work: int


def layout_digest(search: TreeSearch) -> bytes:
    """Digest how a search numbers its variables, pairs and rows, which gives a search node its meaning."""
    digest = hashlib.sha256()
    for field in search.layout:
        digest.update(hashlib.sha256(np.asarray(field).tobytes()).digest())
    return digest.digest()
