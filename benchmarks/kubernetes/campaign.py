"""The script of bnp drain on seeded clusters with hazards, on a real control plane.

Hazards strike before the dump, before the script starts, or between two waves. If the script stops, an operator raises
the quota or keeps the workloads that it names, and plans again. Whatever happens, the script may delete only the pods
that it moves, and must leave each workload as many ready pods as it had.
"""

import argparse
import io
import json
import random
import re
import signal
import subprocess
import sys
from collections import Counter
from collections.abc import Callable
from contextlib import redirect_stderr, redirect_stdout, suppress
from pathlib import Path

from benchmarks.kubernetes.control_plane import ControlPlane, Table, missing_programs, poll
from benchmarks.kubernetes.hazards import Hazards, owned_pods
from benchmarks.kubernetes.kubelets import Kubelets, Witness, app_of, is_daemon, is_ready
from benchmarks.kubernetes.live import ALL_KINDS, LiveCluster
from benchmarks.kubernetes.webhook import Webhook
from benchmarks.thesis.tables import markdown
from bnp.cli import main as bnp

MOMENTS = ("before the dump", "before the script", "between waves")
_PLANS = 3
"""How often the operator tries."""
_TIMEOUT = 45
_SLOW_SECONDS = (2, 2, 5, 33)
"""The last is longer than the script gives to the scheduler."""


class Trial:
    def __init__(self, live: LiveCluster, folder: Path, seed: int) -> None:
        self._live, self._folder, self._draw = live, folder, random.Random(seed)
        self._kubelets, self._webhook = Kubelets(live.plane, 0.2, 0.2), Webhook()
        self._hazards = Hazards(live, self._kubelets, self._webhook, self._draw)
        self._due = [(each, self._draw.choice(MOMENTS)) for each in self._draw.sample(self._hazards.all, 2)]
        self._moves: set[str] = set()
        """The names of the pods that the latest script moves."""
        self._may_stop: set[str] = set()
        """The uids of the pods that a script was run to move."""
        self._keep: set[str] = set()
        self._struck: list[str] = []
        self._outcomes: list[str] = []
        self._faults: list[str] = []
        self._freed = 0
        self.log = io.StringIO()

    def run(self, workloads: int = 5, slow_seconds: float | None = None) -> Table:
        """Return what happened. Its `faults` are the script's broken promises."""
        live, slow = self._live, self._draw.choice(_SLOW_SECONDS)
        live.clear()
        self._hazards.build_cluster(workloads, slow if slow_seconds is None else slow_seconds)
        before = live.every("Pod")
        with self._webhook.serving(live), self._kubelets.running() as witness:
            self._strike(MOMENTS[0])
            for _ in range(_PLANS):
                self._outcomes.append(outcome := self._plan_and_drain())
                if outcome in ("done", "no plan"):
                    break
            with suppress(TimeoutError):  # a script that has stopped may leave a replacement that is still starting
                poll(lambda: not self._lost(before), str, 0 if outcome == "done" else _TIMEOUT)
        restarts = self._judge(before, witness)
        outcomes = {"hazards": self._struck, "outcomes": self._outcomes, "faults": self._faults}
        return outcomes | {"restarts": restarts, "freed": self._freed}

    def _strike(self, moment: str) -> None:
        for hazard, _ in [each for each in self._due if each[1] == moment]:
            self._due.remove((hazard, moment))
            pods = sorted(owned_pods(self._live), key=app_of)
            hazard(self._draw.choice([each for each in pods if each["metadata"]["name"] in self._moves] or pods))
            self._struck.append(f"{hazard.__name__} {moment}")
            self.log.write(f"* {self._struck[-1]}\n")

    def _plan_and_drain(self) -> str:
        if not self._write_script():
            return "no plan"
        self._strike(MOMENTS[1])
        asked = len(self._webhook.evictions)
        status, said = self._script("--dry-run")
        if len(self._webhook.evictions) > asked:
            self._faults.append("a webhook took the dry run for an eviction")
        if status:
            self._keep_what_is_named(said)
            return "refused"
        struck = len(self._struck)
        self._may_stop.update(
            each["metadata"]["uid"] for each in self._live.every("Pod") if each["metadata"]["name"] in self._moves
        )
        status, said = self._script("--timeout", str(_TIMEOUT), between_waves=lambda: self._strike(MOMENTS[2]))
        self._check_nodes(said if status == 0 else "")
        if status and len(self._struck) == struck:
            self._faults.append("the script stopped although its dry run had passed")
        self._keep_what_is_named(said.partition("Stopped")[2])
        return "stopped" if status else "done"

    def _write_script(self) -> bool:
        dump, plan, script = (str(self._folder / name) for name in ("cluster.json", "plan.json", "drain.sh"))
        self._live.dump(Path(dump), ALL_KINDS)
        keep = [word for name in sorted(self._keep) for word in ("--keep", name)]
        with redirect_stdout(self.log), redirect_stderr(self.log):
            if bnp(["solve", dump, "-q", "--threads", "1", "-o", plan, *keep]) or bnp(
                ["drain", dump, plan, "-o", script]
            ):
                return False
        self._moves = set(re.findall(r"^ +move default/(\S+)", Path(script).read_text(encoding="utf-8"), re.MULTILINE))
        return True

    def _keep_what_is_named(self, said: str) -> None:
        if "in the quota" in said:
            self._hazards.raise_quotas()
            return
        apps = {each["metadata"]["labels"]["app"] for each in owned_pods(self._live)}
        self._keep.update(apps.intersection(re.findall(r"default/(?:\w+/)?([a-z]+)", said)))
        self._keep.update(re.findall(r"since (n\d) is not empty", said))

    def _script(self, *options: str, between_waves: Callable[[], None] = lambda: None) -> tuple[int, str]:
        command, said = ["bash", str(self._folder / "drain.sh"), *options], ""
        environment = self._live.plane.environment()
        with subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, stderr=subprocess.STDOUT) as process:
            self.log.write(f"$ drain.sh {' '.join(options)}\n")
            for line in map(bytes.decode, process.stdout or ()):
                said += line
                self.log.write(line)
                if line.startswith("Wave 2 of"):
                    process.send_signal(signal.SIGSTOP)
                    try:
                        between_waves()
                    finally:
                        process.send_signal(signal.SIGCONT)
        return process.returncode, said

    def _check_nodes(self, said: str) -> None:
        """What the script calls empty is so, and no cordon is left but those that it names."""
        emptied = set(re.findall(r"n\d", said.partition("only daemons left:")[2]))
        named = emptied.union(re.findall(r"NOT EMPTY: (n\d)", said))
        in_use = {each["spec"].get("nodeName") for each in self._live.every("Pod") if not is_daemon(each)}
        cordoned = {each["metadata"]["name"] for each in self._live.every("Node") if each["spec"].get("unschedulable")}
        self._faults += [f"{name} is not empty" for name in sorted(emptied & in_use)]
        self._faults += [f"the cordon of {name} is wrong" for name in sorted(cordoned ^ named)]
        self._freed = len(emptied)

    def _lost(self, before: list[Table]) -> Counter[str]:
        """Return the ready pods that each workload lacks, other than those that a hazard took itself."""
        had = Counter(map(app_of, before)) - Counter(self._hazards.spoiled.values())
        return had - Counter(map(app_of, filter(is_ready, self._live.every("Pod"))))

    def _judge(self, before: list[Table], witness: Witness) -> int:
        """Note the harm that was done, and return the number of restarts."""
        stopped = {uid: each for uid, each in witness.stopped.items() if app_of(each) != "default/stuck"}
        for uid, each in stopped.items():
            if uid not in self._may_stop and each["spec"].get("nodeName") not in self._kubelets.dead_nodes:
                self._faults.append(f"{each['metadata']['name']} was deleted, though no plan moved it")
        self._faults += [f"{app} has lost {count} ready pods" for app, count in self._lost(before).items()]
        spoiled = set(self._hazards.spoiled.values())
        self._faults += [f"{app} had no ready pod" for app in witness.outages() if app not in spoiled]
        return len(stopped)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.kubernetes.campaign", description=__doc__)
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="DIR", help="finished runs here are kept")
    parser.add_argument("--seeds", type=int, nargs="*", default=range(1, 37), metavar="N", help="default: 1 to 36")
    given = parser.parse_args()
    if reason := missing_programs():
        parser.error(reason)
    records = {seed: given.output / f"seed-{seed}.json" for seed in given.seeds}
    if left := [seed for seed, record in records.items() if not record.exists()]:
        with ControlPlane(stock_delays=True) as plane:
            for seed in left:
                (folder := records[seed].with_suffix("")).mkdir(parents=True, exist_ok=True)
                trial = Trial(LiveCluster(plane), folder, seed)
                try:
                    records[seed].write_text(json.dumps(trial.run()))
                finally:
                    (folder / "log").write_text(trial.log.getvalue(), encoding="utf-8")
    rows = [{"seed": seed} | json.loads(record.read_text()) for seed, record in records.items()]
    cells = [[", ".join(each) if isinstance(each, list) else each for each in row.values()] for row in rows]
    print(markdown(list(rows[0]) if rows else [], cells))
    sys.exit(any(row["faults"] for row in rows))


if __name__ == "__main__":
    main()
