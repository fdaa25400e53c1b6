"""Kernels have no bounds checks, so a wrong index would spoil a proof in silence. Here they are compiled with them.

That takes long, so this covers propagation and the tree search. docs/contributing.md says how to check all kernels.
"""

import os
import subprocess
import sys
from typing import NamedTuple

import numpy as np
import pytest

from bnp.options import Options
from bnp.solver.forms.build import build_problem
from bnp.solver.forms.propagation import propagate
from bnp.solver.kernels.jit import kernel, part, unsigned
from bnp.solver.kernels.reference import reference
from bnp.solver.runtime.run import Run
from bnp.solver.runtime.tuning import Tuning
from bnp.solver.tree.search import SearchSettings, TreeSearch
from tests.helpers.cli import ROOT
from tests.helpers.hard_instances import hard_instance
from tests.helpers.operator_rules import optimum_of


class Box(NamedTuple):
    values: np.ndarray


@part
def read(box, index):
    return box.values[unsigned(index)]


@kernel
def read_by_reference(box, index):
    return read(reference(box), index)


@part
def same(box):
    return box


@kernel
def keep_reference(box):
    return same(reference(box)).values[0]


def test_a_reference_cannot_outlive_a_call():
    """LLVM is promised that, and would otherwise be free to misread memory."""
    with pytest.raises(TypeError, match="cannot be returned"):
        keep_reference(Box(np.zeros(1)))


def test_the_tree_search_indexes_within_its_arrays():
    settings = {"NUMBA_BOUNDSCHECK": "1", "NUMBA_OPT": "0"}  # unoptimised code compiles sooner
    done = subprocess.run([sys.executable, "-m", __name__], cwd=ROOT, env=os.environ | settings, capture_output=True)
    assert done.returncode == 0, done.stderr.decode()[-3000:]


def search_with_bounds_checks():
    with pytest.raises(IndexError):  # a wrong index would be seen
        read_by_reference(Box(np.zeros(9)[:3]), 3)
    assert sum(map(searched_nodes, range(70))) > 200


def searched_nodes(seed):
    instance = hard_instance(seed, 8)
    problem = build_problem(instance, presolve=True)
    bounds, domain = Run(problem, Options()).bounds, problem.domain.copy()
    if not propagate(problem.arrays, domain):
        return 0
    settings = SearchSettings(symmetry=True, tuning=Tuning(root_steps=20, node_steps=5))
    search = TreeSearch(problem, domain, lambda: bounds.cutoff, bounds.offer, settings)
    while not search.done:
        search.step()
    assert (None if bounds.incumbent is None else problem.amount(bounds.cutoff)) == optimum_of(instance), seed
    return search.nodes


if __name__ == "__main__":
    search_with_bounds_checks()
