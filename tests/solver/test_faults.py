"""Stops, time limits and exceptions at chosen points of a solve, and the kernels' signatures."""

import itertools
import sys
import threading

import pytest
from numba.core.dispatcher import Dispatcher

import bnp
from bnp import SolverError
from bnp.options import DEVICES, METHODS
from bnp.solver.kernels.compiling import compile_kernels
from bnp.solver.master.master import Master
from bnp.solver.pricing.search import SearchPricing
from bnp.solver.pricing.submodel import SubmodelPricing
from bnp.solver.search.portfolio import Portfolio
from bnp.solver.tree.search import TreeSearch
from bnp.solver.warm_up import WARM_UPS
from tests.helpers.solving import (
    PLAIN,
    assert_valid,
    branching_cases,
    packing_instance,
    small_cases,
    solve,
)


def stop(run):
    run.clock.stop()


def run_out_of_time(run):
    run.clock.started -= 2 * run.options.time_limit


@pytest.mark.parametrize("strike", [stop, run_out_of_time])
@pytest.mark.parametrize(
    ("pricing", "options"),
    [
        (SearchPricing, {}),
        (SearchPricing, {"disable": list(DEVICES)}),
        (SearchPricing, {"method": "dive"}),
        (SubmodelPricing, {"method": "cg", "pricing": "submodel"}),
    ],
)
def test_an_end_in_any_pricing_call_leaves_a_valid_bound(monkeypatch, strike, pricing, options):
    original, left, statuses = pricing.price, [0], set()

    def price(self, request):
        left[0] -= 1
        if left[0] == 0:
            strike(self._run)
        return original(self, request)

    monkeypatch.setattr(pricing, "price", price)
    cases = [*small_cases(6), *(branching_cases()[3:5] if pricing is SearchPricing else [])]
    for label, instance, best in [case for case in cases if case[2] is not None]:
        for call in (1, 2, 3, 5, 8, 13, 21, 34, 55, 89, 144, 233):
            left[0] = call
            result = solve(instance, **options)
            assert_valid(instance, result, best, (label, call))
            if left[0] > 0:
                break
            statuses.add((result.status, result.finished))
    assert statuses & {("unknown", False), ("feasible", False)}


def test_an_end_in_farkas_pricing_is_no_proof(monkeypatch):
    original, struck = Master.duals, []

    def duals(master, *, farkas=False):
        if farkas:
            struck.append(master.run.clock.stop())
        return original(master, farkas=farkas)

    monkeypatch.setattr(Master, "duals", duals)
    for label, instance, best in [*small_cases(100), *branching_cases()]:
        if best is not None:
            assert_valid(instance, solve(instance, disable=list(DEVICES)), best, label)
        if len(struck) >= 5:
            break
    assert struck


def called_from(name):
    frame = sys._getframe()
    while frame is not None and frame.f_code.co_qualname != name:
        frame = frame.f_back
    return frame is not None


@pytest.mark.parametrize(
    ("callback", "options"),
    [
        ("Enforcer.consinitlp", {}),
        ("MappingPricer.pricerredcost", {}),
        ("MappingPricer.pricerfarkas", {"disable": list(DEVICES)}),
        ("RegionPropagator.propexec", {"disable": list(DEVICES)}),
        ("Branching.consenfolp", {"disable": PLAIN}),
        ("RootOnly.consenfolp", {"method": "cg"}),
        ("HullSeparator.sepaexeclp", {"disable": PLAIN}),
        ("LocalSearch.heurexec", {}),
        *(("MasterHeuristic.heurexec", {"method": method}) for method in ("dive", "dlrmp", "round-submip")),
    ],
)
def test_an_exception_in_a_callback_is_raised(monkeypatch, capfd, callback, options):
    def attribute(master, name):
        if called_from(callback):
            raise ZeroDivisionError("planted")
        return object.__getattribute__(master, name)

    monkeypatch.setattr(Master, "__getattribute__", attribute, raising=False)
    with pytest.raises(SolverError, match="ZeroDivisionError: planted"):
        for seed in range(12):
            solve(packing_instance(seed), **options)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("owner", [(Portfolio, "improve"), (TreeSearch, "step")])
def test_an_exception_in_any_thread_is_raised(monkeypatch, owner):
    monkeypatch.setattr(*owner, lambda *_: 1 / 0)
    with pytest.raises(SolverError, match="ZeroDivisionError"):
        for seed in range(12):
            solve(packing_instance(seed), threads=2, disable=["cuts"])


def test_each_kernel_has_one_signature():
    """A second one would be compiled in the middle of a solve, unannounced and against its time limit."""
    compile_kernels(WARM_UPS, lambda: None, threading.Event())
    for (_, instance, _), method in itertools.product([*small_cases(6), *branching_cases()[:1]], METHODS):
        solve(instance, method=method)
        bnp.Planner(method=method, threads=1).replan(instance)
    kernels = {
        f"{name}.{value.__name__}": len(value.signatures)
        for name, module in list(sys.modules.items())
        if name.startswith("bnp.solver.")  # what else is imported depends on the tests that ran before
        for value in vars(module).values()
        if isinstance(value, Dispatcher) and not value.targetoptions.get("no_cpython_wrapper")
    }
    assert kernels and kernels == dict.fromkeys(kernels, 1)
