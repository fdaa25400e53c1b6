"""What a step recalls of the one before."""

from types import SimpleNamespace

import numpy as np
import pytest

from bnp import Application, Dependency, Instance, Link, Network, Node, Service
from bnp.lowering.lowering import Lowering
from bnp.options import Options
from bnp.solver.forms.sparse.problem import SparseProblem
from bnp.solver.runtime.clock import Clock
from bnp.solver.runtime.tuning import Tuning
from bnp.solver.sparse.rounds import Rounds

NOWHERE = 2


@pytest.mark.parametrize("dependencies", [[], [Dependency("u", "v", {"mbps": 1})]])
def test_a_replica_does_not_inherit_nowhere_from_an_auxiliary_service(dependencies):
    """Hints go by position. Where an application gains a replica and loses a token, the two have the same one."""
    network = Network([Node(name, 1, {"cpu": 4}) for name in "ab"], [Link(("a", "b"), {"mbps": 5})])
    application = Application("app", [Service(name, {"cpu": 1}) for name in "uv"], dependencies)
    problem = SparseProblem(Lowering().lower(Instance(network, [application]), lambda: None))
    rounds = Rounds(problem, Options(), Clock(600), Tuning())
    hosts = np.array([[0, NOWHERE], [NOWHERE, 1], [0, 1], [NOWHERE, NOWHERE]], np.int16)
    rounds.recall(SimpleNamespace(mappings=lambda _: hosts))
    assert rounds.pool.host[1 : rounds.pool.filled[0]].tolist() == [[0, 1]]
