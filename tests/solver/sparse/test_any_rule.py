"""Both forms mean the same by any statements, also by those that no rule makes today."""

import itertools
import math
import random
from collections import Counter
from types import SimpleNamespace

import numpy as np

from bnp.lowering import rules
from bnp.lowering.lowering import Lowering
from bnp.lowering.origin import Origin
from bnp.lowering.queries import NOWHERE, RowSet, query
from bnp.options import Options
from bnp.solver.forms.build import dense_problem
from bnp.solver.forms.sparse.problem import SparseProblem
from bnp.solver.runtime.clock import Clock
from bnp.solver.runtime.statistics import Statistics
from bnp.solver.runtime.tuning import Tuning
from bnp.solver.sparse.rounds import Rounds
from bnp.solver.sparse.stage import SparseStage
from tests.helpers.hard_instances import hard_instance
from tests.helpers.packing import CAMPAIGN

ORIGIN = Origin("strange", "a strange rule")


@query
def numbers(network, seed, low, high, extra=0):
    return np.random.default_rng(seed).integers(low, high, network.nowhere + extra)


@query
def prices(network, seed):
    return np.random.default_rng(seed).integers(0, 5, network.nowhere).tolist()


@query
def shared_rows(network, seed):
    return RowSet(ORIGIN, "place", [3 + seed % 3, 4], ["first", "second"])


def strange_rule(seed, names):
    def lower(draft):
        rng = random.Random(f"{seed} {draft.application.name}")
        groups = [replicas for _, replicas in draft.services]
        if seed % 2 and draft.application.rejection_cost is None and rng.random() < 0.5:
            extra = draft.add_auxiliary(ORIGIN, (rng.choice(names), NOWHERE))
            draft.charge_on([extra], rng.randint(1, 6), NOWHERE)
            groups.append([extra])
        own = draft.add_rows(RowSet(ORIGIN, "place", [2, 3], ["first", "second"]))
        for group in groups:
            draft.charge(group, rng.randint(0, 2), prices(rng.randrange(2)))
            for rows in (own, shared_rows(seed))[seed % 3 > 0 :]:
                spared = rng.choice([None, None, rng.choice(names)])
                draft.load(group, rng.randint(0, 2), rows, numbers(rng.randrange(3), -1, 2), unless_on=spared)

    return SimpleNamespace(__name__="strange", lower=lower)


def test_the_sparse_form_agrees_with_an_enumeration_of_the_dense_one(monkeypatch):
    outcomes, usual = Counter(), rules.RULES
    for seed in range(60 * CAMPAIGN):
        instance = hard_instance(seed, 5, sites=False, fixed_costs=False, replicated=False, tight=False)
        names = [node.name for node in instance.network.nodes]
        monkeypatch.setattr(rules, "RULES", (*usual, strange_rule(seed, names)))
        lowered = Lowering().lower(instance)
        dense, sparse = dense_problem(lowered, lambda: None, presolve=False), SparseProblem(lowered)
        choices = [np.flatnonzero(nodes) for nodes in dense.domain]
        if math.prod(map(len, choices)) > 3000:
            continue
        assignments = [each for each in map(np.array, itertools.product(*choices)) if dense.is_feasible(each)]
        best = min((dense.amount(dense.cost_of(each)) for each in assignments), default=None)

        rounds = Rounds(sparse, Options(threads=1), Clock(math.inf, work_limit=0.02), Tuning())
        SparseStage(rounds, Statistics(), math.inf).solve(None, lambda: None, lambda: None)
        if best is None:
            assert rounds.best is None, seed
            continue
        assert rounds.bound <= best and (rounds.best is None or rounds.best.cost >= float(best) - 1e-9), seed
        outcomes["proved" if rounds.bound == best and rounds.gap == 0 else "open"] += 1
    assert outcomes["proved"] > 15, outcomes
