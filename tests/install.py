"""Install the last commit as a user would, from a wheel and from a git URL, and follow each tutorial there.

Each source gets a new environment outside the checkout. It is tried without the extras, and then with them.
"""

import argparse
import contextlib
import os
import shlex
import socket
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from tests.helpers.docs import ROOT, TUTORIALS, follow

SOURCES = ("wheel", "git")
GYM = """
import gymnasium
env = gymnasium.make("bnp.gym:bnp/Placement-v0", scenario="town/scenario.toml", steps=1)
env.reset(seed=0)
env.step(0)
"""
DASK = """
import sys, distributed, bnp.cli
with distributed.LocalCluster(1, host="127.0.0.1", protocol="tcp", processes=False, dashboard_address=None) as cluster:
    sys.exit(bnp.cli.main(["batch", "one/instance.toml", "-o", "results", "--scheduler", cluster.scheduler_address]))
"""
VERSIONS = """
import sys, importlib.metadata, bnp
assert bnp.__file__.startswith(sys.prefix), bnp.__file__
print("bnp", importlib.metadata.version("bnp"))
"""


class Environment:
    """A new virtual environment, in which nothing of the checkout is on the path."""

    def __init__(self, folder, variables):
        subprocess.run([sys.executable, "-m", "venv", folder], check=True)
        self._variables = variables | {"PATH": f"{folder / 'bin'}{os.pathsep}{variables['PATH']}"}

    def run(self, command):
        """Return the exit status of a shell command, and both of its streams, interleaved."""
        streams = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
        done = subprocess.run(command, shell=True, env=self._variables, encoding="utf-8", timeout=1800, **streams)
        return done.returncode, done.stdout

    def expect(self, command, status=0, text=""):
        actual, output = self.run(command)
        assert actual == status and text in output, f"{command} exited with {actual}:\n{output}"
        return output

    def python(self, code, status=0, text=""):
        return self.expect(f"python -c {shlex.quote(code)}", status, text)


@contextlib.contextmanager
def step(name):
    """Do something in an empty folder, and say how long it took."""
    started = time.monotonic()
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        yield
    print(f"ok  {time.monotonic() - started:4.0f} s  {name}", flush=True)


def try_the_rest(environment, has_extras):
    """Try what the tutorials leave out. Without an extra, its feature must say what to install."""
    assert environment.expect("bnp --version") == environment.python(VERSIONS)
    environment.expect("python -m generator scenario --sites 3 --vehicles 2 --steps 2 -o town")
    environment.expect("python -m generator instance --nodes 5 --apps 1 --load 0.5 -o one")
    if has_extras:
        environment.python(GYM)
        environment.python(DASK, text="1 optimal")
        return
    environment.expect("bnp simulate town/scenario.toml -o run --time-limit 60", text="2 steps")
    assert Path("run/report.html").exists()
    environment.python("import bnp.gym", 1, "pip install gymnasium")
    with socket.create_server(("127.0.0.1", 0)) as unused:
        address = f"tcp://127.0.0.1:{unused.getsockname()[1]}"
        environment.expect(f"bnp solve one/instance.toml --scheduler {address}", 2, "pip install distributed")


def check(source, folder, variables):
    clone = folder / "clone"
    with step(f"{source}: make an environment"):
        environment = Environment(folder / source, variables)
        url = f"git+{clone.as_uri()}".replace("///", "//localhost/")  # older pips need a host
        if source == "wheel":
            environment.expect(shlex.join(["pip", "wheel", "--no-deps", "-w", str(folder / "dist"), str(clone)]))
            (wheel,) = (folder / "dist").glob("*.whl")
            url = wheel.as_uri()
    for extras in ("", "[dask,gym]"):
        with step(f"{source}{extras}: install"):
            environment.expect(shlex.join(["pip", "install", "--no-compile", f"bnp{extras} @ {url}"]))
            environment.expect("pip check")
        for page in TUTORIALS:
            with step(f"{source}{extras}: {page}"):
                follow(page, environment.run)
        with step(f"{source}{extras}: the version, a simulation and the extras"):
            try_the_rest(environment, bool(extras))


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.install", description=__doc__)
    parser.add_argument("--only", choices=SOURCES, help="try only this source")
    parser.add_argument("--cold", action="store_true", help="start without compiled kernels, as a new user does")
    arguments = parser.parse_args()
    left_out = ("PYTHONPATH", "PYTHONDONTWRITEBYTECODE", "COLUMNS")
    variables = {name: value for name, value in os.environ.items() if name not in left_out}
    with tempfile.TemporaryDirectory(prefix="bnp-install-") as name:
        folder = Path(name)
        subprocess.run(["git", "clone", "--quiet", ROOT, folder / "clone"], check=True)
        if arguments.cold:
            variables["BNP_CACHE_DIR"] = str(folder / "kernels")
        try:
            for source in [arguments.only] if arguments.only else SOURCES:
                check(source, folder, variables)
        except AssertionError as error:
            sys.exit(f"failed: {error}")


if __name__ == "__main__":
    main()
