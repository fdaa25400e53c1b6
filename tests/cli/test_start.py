"""A signal that comes while Python is still importing bnp."""

import os
import signal
import subprocess
import sys
import tomllib

import pytest

from bnp.cli.status import Exit
from tests.helpers.cli import ROOT

SCRIPT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]["scripts"]["bnp"]
STARTS = {"module": ["-m", "bnp"], "script": ["-c", "from {} import {} as run; run()".format(*SCRIPT.split(":"))]}
HOOK = """
import signal, sys

def interrupt(event, arguments):
    if event == "import" and arguments[0].startswith({prefixes!r}):
        signal.raise_signal({number})

sys.addaudithook(interrupt)
"""


@pytest.mark.parametrize("start", STARTS)
@pytest.mark.parametrize(
    ("prefixes", "number"),
    [(("bnp.errors", "bnp.model", "numpy", "rich"), signal.SIGINT), (("bnp.questions",), signal.SIGTERM)],
)
def test_it_ends_the_program_without_a_traceback(start, prefixes, number, tmp_path):
    (tmp_path / "sitecustomize.py").write_text(HOOK.format(prefixes=prefixes, number=int(number)))
    environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(tmp_path), str(ROOT)])}
    command = [sys.executable, *STARTS[start], "solve", "--help"]
    done = subprocess.run(command, cwd=ROOT, env=environment, capture_output=True, text=True, check=False)
    assert (done.returncode, done.stdout, done.stderr) == (Exit.STOPPED, "", "Interrupted.\n")


def test_a_plain_import_offers_all_names_and_packages():
    code = (
        "import bnp; print(bnp.formats.read is bnp.read, 'why' in dir(bnp), hasattr(bnp, 'x')); from bnp import *; Node"
    )
    assert subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, text=True).split() == [
        "True",
        "True",
        "False",
    ]


@pytest.mark.parametrize(
    ("arguments", "streams"),
    [(["--json", "a", "b"], ("{}\n", "from C ")), (["a", "--", "--json"], ("from C {}\n", ""))],
)
def test_what_a_library_prints_does_not_spoil_the_json(arguments, streams):
    """After `--`, "--json" is the name of a file."""
    code = (
        "import os, bnp.cli, bnp.cli.check\n"
        "bnp.cli.check.run = lambda *_: os.write(1, b'from C ') and print('{}') or 0\n"
        "bnp.cli.program()"
    )
    done = subprocess.run([sys.executable, "-c", code, "check", *arguments], cwd=ROOT, capture_output=True, text=True)
    assert (done.stdout, done.stderr) == streams
