"""What `import bnp` promises: its names, its silence, and how a caller watches and stops a solve."""

import ast
import dataclasses
import inspect
import re
import signal
import subprocess
import sys
import threading
from itertools import pairwise
from pathlib import Path

import pytest

import bnp
import bnp.gym
from bnp.options import METHODS, Options
from tests.helpers.public_api import reference, shown_members

ROOT = Path(__file__).parents[2]
FUNCTIONS = {"application_from_networkx", "check", "from_networkx", "read", "read_result", "solve", "write"}
PARTS = {"Application", "Dependency", "Instance", "Link", "Network", "Node", "ResourcesWhere", "Service", "SharedPart"}
RULES = {"Chain", "Spread", "Together"}
ANSWERS = {"Progress", "Result", "Verdict"}
LOOPS = {"Answer", "Outage", "Planner", "Simulation", "StepFigures", "Totals", "failures", "simulate", "why"}
OTHERS = {"Change", "Changes", "Placement", "InputError", "InputWarning", "SolverError"}
CAPACITY = {"Offer", "BoughtNode"}
EXPORTED = FUNCTIONS | PARTS | RULES | ANSWERS | LOOPS | CAPACITY | OTHERS


def pair(cpu=2):
    """Two services that cannot share the cheap node, so they cost 1 + 5. With cpu above 3 they fit nowhere."""
    nodes = [bnp.Node("cheap", 1, {"cpu": 3}), bnp.Node("dear", 5, {"cpu": 3})]
    services = [bnp.Service(name, {"cpu": cpu}) for name in "ab"]
    return bnp.Instance(bnp.Network(nodes, [bnp.Link(("cheap", "dear"))]), [bnp.Application("app", services)])


def test_the_exported_names():
    assert sorted(bnp.__all__) == sorted(EXPORTED)
    assert [name for name in EXPORTED if not hasattr(bnp, name)] == []


def test_the_reference_lists_every_export_and_no_other_name():
    exports = {name for module in (bnp, bnp.formats, bnp.gym) for name in module.__all__}
    assert reference().keys() == exports


def described_fields(kind):
    """Return the fields that a text follows in the source."""
    (definition,) = ast.parse(inspect.getsource(kind)).body
    pairs = pairwise(definition.body)
    return {field.target.id for field, text in pairs if isinstance(field, ast.AnnAssign) and isinstance(text, ast.Expr)}


def test_the_docstrings_name_every_argument_and_field():
    missing = []
    for module in (bnp, bnp.formats, bnp.gym):
        for name in set(module.__all__) - {"Placement", "InputError", "InputWarning", "SolverError"}:
            export = getattr(module, name)
            methods = [getattr(export, member) for member in shown_members(export)]
            for each in (export, *methods):
                assert each.__doc__, (name, each)
                arguments = set(inspect.signature(each).parameters) if callable(each) else set()
                arguments -= described_fields(each) if inspect.isclass(each) else {"self"}
                if len(arguments) > 1:
                    missing += [f"{name}: {a}" for a in arguments if not re.search(rf"`{a}`|[ *]{a}: ", each.__doc__)]
    missing += [field.name for field in dataclasses.fields(Options) if f"`{field.name}`" not in bnp.solve.__doc__]
    assert missing == []


@pytest.mark.parametrize("name", sorted(FUNCTIONS))
def test_functions_are_typed(name):
    function = getattr(bnp, name)
    assert function.__annotations__.keys() == {*inspect.signature(function).parameters, "return"}


def test_importing_is_silent_and_loads_no_solver():
    code = "import sys, bnp; print(*{'numba', 'pyscipopt', 'networkx', 'scipy'} & sys.modules.keys(), end='')"
    done = subprocess.run([sys.executable, "-c", code], cwd=ROOT, capture_output=True, text=True, check=True)
    assert (done.stdout, done.stderr) == ("", "")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("method", METHODS)
def test_nothing_is_printed_and_no_handler_is_installed(method, tmp_path, capfd):
    handler = signal.getsignal(signal.SIGINT)
    for cpu, statuses in ((2, {"optimal", "feasible", "unknown"}), (4, {"infeasible"})):
        bnp.write(pair(cpu), tmp_path / "pair.toml")
        result = bnp.solve(bnp.read(tmp_path / "pair.toml"), method=method)
        bnp.write(result, tmp_path / "result.json")
        assert bnp.read_result(tmp_path / "result.json").status in statuses
        assert bnp.check(pair(cpu), result.placement).cost == result.cost
    assert tuple(capfd.readouterr()) == ("", "")
    assert signal.getsignal(signal.SIGINT) is handler


def test_progress_comes_in_the_calling_thread_and_ends_with_the_answer():
    seen = []
    result = bnp.solve(pair(), progress=lambda progress: seen.append((threading.current_thread(), progress)))
    assert {thread for thread, _ in seen} == {threading.current_thread()}
    last = seen[-1][1]
    assert (last.phase, last.cost, last.bound, last.placement) == ("done", 6, 6, result.placement)


def test_check_prices_moves_as_solve_does():
    crowded = {"app": {"a": "cheap", "b": "cheap"}}
    result = bnp.solve(pair(), current=crowded, migration_cost=10)
    assert bnp.check(pair(), result.placement, current=crowded, migration_cost=10).cost == result.cost == 16
    assert bnp.check(pair(), result.placement, current=result, migration_cost=10).cost == 6
    assert not bnp.check(pair(), result.placement, current=crowded, migration_cost=float("inf"))


def test_a_stopped_solve_keeps_its_placement_and_a_valid_bound():
    instance, stop = bnp.read(ROOT / "instances/hard/instance.toml"), threading.Event()
    planted = bnp.read_result(ROOT / "instances/hard/planted.json")
    result = bnp.solve(instance, current=planted, progress=lambda now: now.cost and stop.set(), stop=stop)
    assert (result.status, result.finished) == ("feasible", False)
    assert bnp.check(instance, result.placement).ok
    assert (result.bound or 0) < result.cost <= bnp.check(instance, planted.placement).cost


def test_an_error_in_the_callback_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        bnp.solve(pair(), progress=lambda _: 1 / 0)


def test_a_misspelt_option_is_an_input_error():
    with pytest.raises(bnp.InputError, match='Did you mean "time_limit"'):
        bnp.solve(pair(), timelimit=1)
