"""Compiling kernels, and their cache."""

import collections
import dis
import os
import subprocess
import sys
import threading
from pathlib import Path

import numba
import numpy as np
import pytest

import bnp
from bnp.solver.kernels import compiling, jit, kernel_cache
from bnp.solver.kernels.fingerprint import fingerprint, global_names
from tests.helpers.cli import ROOT

FRESH = """
import sys, bnp
phases = set()
result = bnp.solve(bnp.read(sys.argv[1]), threads=1, progress=lambda progress: phases.add(progress.phase))
print(result.status, result.cost, "compiling" in phases, "numba.np.arraymath" in sys.modules)
"""
CALLEE = """
import collections, enum, types, numpy as np
from bnp.solver.kernels.jit import part
Pair = collections.namedtuple("Pair", "low high", defaults=[7])
PAIR, TABLE, STEP, UNUSED = Pair(1, 2), np.array([3, 4]), 5, 0
Mode = enum.IntEnum("Mode", {"FAST": 8})
other = types.ModuleType("other")
other.LIMIT = 6
@part
def callee(x, shift=9):
    return x * STEP + PAIR.low + TABLE[0] + other.LIMIT + Mode.FAST + Pair(0, 0).high + shift + 10
"""
SMALL_KERNEL = """
from bnp.solver.kernels.jit import kernel
@kernel
def larger(x):
    return max(x, 2)
print(larger(1), len(larger.signatures), sum(larger._cache_hits.values()))
"""


def python(code, *arguments, **environment):
    command = [sys.executable, "-c", code, *arguments]
    return subprocess.check_output(command, cwd=ROOT, env=os.environ | environment, text=True).split()


def caller(source, path="here.py"):
    """Return a new kernel that reaches the callee's constants only through a function of another file."""
    theirs = {"__name__": __name__}
    exec(compile(source, path, "exec"), theirs)
    ours = {"__name__": __name__, "callee": theirs["callee"]}
    exec(compile("def call(x):\n    return callee(x)", path, "exec"), ours)
    return jit.kernel(ours["call"])


def doubler():
    return jit.kernel(lambda x: 2 * x)


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("BNP_CACHE_DIR", str(tmp_path / "chosen"))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "user"))
    monkeypatch.setattr(kernel_cache, "cache_folders", kernel_cache.cache_folders.__wrapped__)
    return tmp_path / "chosen"


@pytest.mark.parametrize("disable_jit", ["0", "1"])
def test_a_new_process_solves_from_the_cache_without_the_compiler(disable_jit):
    file = ROOT / "instances" / "tiny" / "instance.toml"
    optimum = bnp.solve(bnp.read(file), method="compact").cost
    needs_compiler = numba.version_info.short > kernel_cache.NEWEST_TESTED
    assert python(FRESH, file, NUMBA_DISABLE_JIT=disable_jit) == ["optimal", str(optimum), "False", str(needs_compiler)]


@pytest.mark.parametrize(
    "edit",
    [
        ("low high", "high low"),
        ("Pair(1, 2)", "Pair(2, 2)"),
        ("[3, 4]", "[4, 4]"),
        (", 5, 0", ", 5.0, 0"),
        ("= 6", "= 0"),
        ("[7]", "[0]"),
        (": 8", ": 1"),
        ("=9", "=0"),
        ("+ 10", "+ 11"),
        ("+ 10", "- 10"),
        ("import part", "import vectorised as part"),
    ],
)
def test_the_key_follows_all_that_is_compiled_in(edit):
    assert fingerprint(caller(CALLEE.replace(*edit)), ()) != fingerprint(caller(CALLEE), ())


def test_the_key_follows_the_fields_of_an_argument():
    kinds = [numba.typeof(collections.namedtuple("Pair", fields)(np.zeros(1), np.ones(1))) for fields in ("a b", "b a")]
    assert len({fingerprint(doubler(), (kind,)) for kind in kinds}) == 2


def test_the_key_ignores_paths_lines_and_unused_constants():
    moved = caller("\n\n" + CALLEE.replace(", 5, 0", ", 5, 1"), "there.py")
    assert fingerprint(moved, ()) == fingerprint(caller(CALLEE), ())


@pytest.mark.parametrize("namesake", ["low = 3", "def low(): pass", "low = []"])
def test_the_key_ignores_a_global_that_is_spelt_like_an_attribute(namesake):
    assert fingerprint(caller(CALLEE + namesake), ()) == fingerprint(caller(CALLEE), ())


@pytest.mark.parametrize("count", [1, 64, 65, 300])
def test_no_global_is_missed(count):
    code = eval("lambda x: [" + ", ".join(f"x.a{number}, g{number}()" for number in range(count)) + "]").__code__
    read = {each.argval for each in dis.get_instructions(code) if each.opname == "LOAD_GLOBAL"}
    assert len(read) == count
    assert global_names(code) == read or (count > 64 and global_names(code) > read)


def test_an_edited_constant_is_not_served_from_the_cache(cache):
    assert caller(CALLEE)(1) == 42
    with kernel_cache.loading_only():
        assert caller(CALLEE)(1) == 42
    assert caller(CALLEE.replace(", 5, 0", ", 6, 0"))(1) == 43


@pytest.mark.parametrize("damage", [lambda _: b"", lambda old: old[:-9], lambda old: old[:900] + b"!" + old[901:]])
def test_a_damaged_file_is_compiled_again(cache, damage):
    doubler()(1)
    (file,) = cache.iterdir()
    file.write_bytes(damage(file.read_bytes()))
    with pytest.raises(kernel_cache.NotCachedError), kernel_cache.loading_only():
        doubler()(1)
    assert doubler()(2) == 4
    with kernel_cache.loading_only():
        assert doubler()(3) == 6


def test_a_new_kernel_can_call_one_from_the_cache(cache):
    calling = "print(kernel(lambda x: larger(x) + 1)(5), sum(larger._cache_hits.values()))"
    python(SMALL_KERNEL)
    assert python(SMALL_KERNEL + calling) == ["2", "1", "1", "6", "1"]
    alone = SMALL_KERNEL.rpartition("print")[0] + calling  # now from the cache, so `larger` is never loaded
    assert python(alone) == ["6", "0"]


def test_a_read_only_cache_is_read_and_the_next_folder_written(cache, monkeypatch):
    doubler()(1)
    probe = kernel_cache.tempfile.TemporaryFile  # permissions do not bind root
    monkeypatch.setattr(
        kernel_cache.tempfile, "TemporaryFile", lambda dir: probe(dir=dir / "missing" if dir == cache else dir)
    )
    with kernel_cache.loading_only():
        assert doubler()(2) == 4
    assert doubler()(0.5) == 1
    assert len(list(cache.iterdir())) == len(list((cache.parent / "user" / "bnp").iterdir())) == 1


def test_other_processor_features_get_their_own_code_even_with_jit_disabled(cache):
    assert python(SMALL_KERNEL) == ["2", "1", "0"]
    assert python(SMALL_KERNEL, NUMBA_CPU_NAME="generic", NUMBA_DISABLE_JIT="1") == ["2", "1", "0"]
    assert len(list(cache.iterdir())) == 2


def test_kernels_work_without_the_internals_of_numba(cache):
    hidden = "import numba.core.compiler\ndel numba.core.compiler.CompileResult._rebuild\n"
    assert python(hidden + SMALL_KERNEL) == ["2", "1", "0"]
    assert not cache.exists()


def test_compiling_is_announced_whatever_sys_path_holds(cache, monkeypatch):
    double, announced = doubler(), []
    monkeypatch.setattr(sys, "path", [*sys.path, Path("anywhere")])
    stop = threading.Event()
    stop.set()
    assert not compiling.compile_kernels([lambda: double(1)], lambda: announced.append(True), stop)
    assert announced and not double.signatures
