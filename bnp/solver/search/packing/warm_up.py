"""A call of each kernel of this package, so that all are compiled before the time limit starts."""

import numpy as np

from bnp.solver.bounds.counts.model import Proposal
from bnp.solver.bounds.node_patterns.pricing import price_loads
from bnp.solver.forms.equality.service_types import Kinds
from bnp.solver.runtime.run import Run
from bnp.solver.search.packing.repacking import Repacker, RepackingSettings


def warm_up_packing(run: Run) -> None:
    kinds, one = Kinds(run.problem, run.problem.domain), np.ones(1, np.int64)
    everywhere = Proposal(np.ones(run.problem.nowhere, bool), [])
    list(Repacker(run, kinds, RepackingSettings()).repack(everywhere, kinds.home, 1))
    price_loads(one, one[:, None], one, one, 0, steps=1, disjoint=False)
