"""What the tests of the command line share: a two-node instance, and a solver that follows a script.

The scripted solver makes crashes, interrupts and races happen on cue. It takes its cue from the name of the first
application, and leaves a file in the folder $BNP_TEST_CUES for each solve that it starts or is asked to stop.
"""

import csv
import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

from bnp.errors import SolverError
from bnp.model import Progress, Result

ROOT = Path(__file__).parents[2]
PATIENCE = 120


def write_instance(path, application="app", *, cpu=1, cheap="cheap"):
    """One service that costs 1 on the cheap node and 5 on the dear one. With cpu above 2 it fits neither."""
    nodes = [{"name": name, "cost": cost, "resources": {"cpu": 2}} for name, cost in ((cheap, 1), ("dear", 5))]
    network = {"nodes": nodes, "links": [{"ends": [cheap, "dear"]}]}
    applications = [{"name": application, "services": [{"name": "s", "resources": {"cpu": cpu}}]}]
    path = Path(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(json.dumps({"network": network, "applications": applications}))
    return str(path)


def scripted_solve(instance, *, progress, stop, elapsed, **options):
    name = instance.applications[0].name
    cues = Path(os.environ["BNP_TEST_CUES"])
    (cues / f"started-{name}-{options['seed']}-{os.getpid()}-{time.time_ns()}").write_text(json.dumps(options))
    if name == "fault":
        raise SolverError("scripted fault")
    if name == "crash":
        os.kill(os.getpid(), signal.SIGKILL)
    dear = {"cost": 5, "bound": 0.5, "gap": 0.9, "placement": {name: {"s": "dear"}}}
    waits = name.startswith("slow")
    while waits and not (cues / f"finish-{options['seed']}").exists():
        progress(Progress(phase="searching", **dear))
        if stop.wait(0.05):
            (cues / f"stopped-{name}-{options['seed']}").touch()
            return Result(status="feasible", finished=False, **dear)
    if name == "timeout":
        return Result(status="feasible", finished=False, **dear)
    placement = {name: {"s": instance.network.nodes[0].name}}
    return Result(status="optimal", cost=1, bound=1, gap=0.0, placement=placement, seconds=elapsed)


def scripted_environment(folder):
    """Return the variables under which every new Python process uses the scripted solver."""
    (folder / "site").mkdir()
    (folder / "cues").mkdir()
    (folder / "site" / "sitecustomize.py").write_text(
        "import bnp.exports, tests.helpers.cli as cli\nbnp.solve = bnp.solver.api.solve = cli.scripted_solve"
    )
    paths = [folder / "site", ROOT, ROOT / "tests"]
    return {"PYTHONPATH": os.pathsep.join(map(str, paths)), "BNP_TEST_CUES": str(folder / "cues")}


def started(cues, name="*"):
    """Return the process id of each solve that has started, oldest first."""
    parts = sorted((path.name.split("-") for path in cues.glob(f"started-{name}-*")), key=lambda part: part[-1])
    return [int(part[-2]) for part in parts]


def launch(*arguments, **settings):
    """Start bnp in a process group of its own."""
    settings = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, **settings}
    command = [sys.executable, "-m", "bnp", *map(str, arguments)]
    return subprocess.Popen(command, cwd=ROOT, text=True, start_new_session=True, **settings)


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE
    while not (value := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.02)
    return value


def is_running(pid):
    try:
        os.kill(pid, 0)
        status = Path(f"/proc/{pid}/status")
        return not (status.exists() and "zombie" in status.read_text())
    except (ProcessLookupError, FileNotFoundError):
        return False


def load(path):
    return json.loads(Path(path).read_text(encoding="utf-8"))


def table(folder):
    with open(Path(folder) / "results.csv", newline="", encoding="utf-8") as file:
        return {row["name"]: row for row in csv.DictReader(file)}
