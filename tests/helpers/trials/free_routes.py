"""What the trials with free routing draw, and how their answers are judged."""

from dataclasses import replace

import pytest

import bnp
from bnp.solver.routing.method import FreeRouting
from tests.helpers.free_routing import crowded_ring, free_optimum, with_free_routing
from tests.helpers.operator_rules import conflict_fits, optimum_of

SIZES = {5: 2, 6: 4, 7: 4, 8: 2}
_TRAFFIC = {"relations": True, "sites": False}
THEMES = (
    _TRAFFIC,
    _TRAFFIC | {"rules": True, "listed_routes": True},
    _TRAFFIC | {"rules": True, "near_limits": True, "twins": False},
    _TRAFFIC | {"tight": True, "rules": True},
    _TRAFFIC | {"tight": True, "pinned": True, "running": False},
    _TRAFFIC | {"replicated": True, "pinned": True, "twins": False},
    _TRAFFIC | {"running": True, "in_place": 1, "rules": True},
    _TRAFFIC | {"overbooked": True, "rules": True, "rejection": False},
)
_WAYS = {"default": 4, "relaxation alone": 4, "flow model alone": 3, "cut short": 3, "two threads": 1, "sparse": 1}


def free_instance(trial, crowded=0.4):
    """`crowded` is the chance of few rules on tight links, in place of all rules in combination."""
    if trial.rng.random() < crowded:
        return crowded_ring(trial.seed)
    return with_free_routing(trial.instance(SIZES, THEMES), trial.hidden, trial.seed)


def free_options(trial):
    """Draw a way to run the solver. Only a `work_limit` excuses a gap."""
    (way,) = trial.rng.choices(list(_WAYS), list(_WAYS.values()))
    trial.reached.add(f"way {way}")
    if way == "flow model alone":
        activities = FreeRouting._activities

        def only_the_flow_model(*arguments, **keywords):
            return [each for each in activities(*arguments, **keywords) if each.phase == "flow model"]

        trial.patches.setattr(FreeRouting, "_activities", only_the_flow_model)
    own = {
        "relaxation alone": {"disable": ["compact"], "work_limit": 0.1},
        "cut short": {"work_limit": trial.rng.choice([0, 1, 1, 1]) * 10 ** trial.rng.uniform(-3, -1.7)},
        "two threads": {"threads": 2},
        "sparse": {"form": "sparse", "work_limit": 0.03},
    }
    return {"threads": 1, "time_limit": 600, "seed": trial.seed} | own.get(way, {})


def judge(trial, instance, result, options, reports=()):
    """Nothing that a result or a report of progress claims may be false for any choice of paths."""
    optimum = free_optimum(instance)
    for claim in (*reports, result):
        assert claim.status != "infeasible" or optimum is None
        assert optimum is None or (claim.bound or 0) <= float(optimum)
        if claim.placement is not None:
            verdict = bnp.check(instance, claim.placement, paths=claim.paths)
            assert verdict.ok and claim.cost == pytest.approx(verdict.cost), verdict.violations
            assert optimum is not None and verdict.exact_cost >= optimum
            assert claim.status != "optimal" or (verdict.exact_cost == optimum and claim.bound == claim.cost)
    assert optimum is None or all(bound <= float(optimum) for _, bound, _ in result.history)
    assert (result.placement is not None) == (result.paths is not None) == (result.status in ("optimal", "feasible"))
    assert "work_limit" in options or result.status in ("optimal", "infeasible"), result.status
    if result.status == "infeasible":
        assert result.reason and not conflict_fits(instance, result.conflict, free_optimum), result.conflict

    trial.reached |= {f"status {result.status}", *(name for name, count in result.counts.items() if count)}
    if optimum != (on_fixed := optimum_of(replace(instance, network=instance.network.with_fixed_routing))):
        trial.reached.add("placed only on other paths" if on_fixed is None else "cheaper on other paths")
