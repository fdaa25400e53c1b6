"""An operator who runs the drain script on a real control plane, and meets mishaps."""

import os
import signal
import subprocess
from collections import Counter

import pytest

from benchmarks.kubernetes.kubelets import UNREADY, Kubelets, app_of, is_daemon, is_ready
from benchmarks.kubernetes.live import RUNNING

HARM = ("outages", "budgets broken", "protected evicted", "edited", "pending", "left cordoned")
CAMPAIGN = os.environ.get("BNP_DRAIN_CAMPAIGN", "")
in_campaign = pytest.mark.skipif(not CAMPAIGN, reason="set BNP_DRAIN_CAMPAIGN=1 for the longer tests of the script")


class Operator:
    def __init__(self, live, folder):
        self.live, self.script = live, folder / "drain.sh"
        self.kubelets = Kubelets(live.plane)

    def run(self, *options, status, at_eviction=None, then=None):
        """Run the script, and call `then` with its process once it has reported so many evictions."""
        process = subprocess.Popen(
            ["bash", self.script, *options],
            env=self.live.plane.environment(),
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            start_new_session=True,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )
        with process:
            said = ""
            for line in process.stdout:
                said += line
                if " -> " in line and said.count(" -> ") == at_eviction:
                    then(process)
        assert process.returncode == status, said
        return said

    def nodes(self):
        """Return all that the script changes in nodes. The taint of a cordon is a controller's, and follows later."""
        return {
            each["metadata"]["name"]: (each["spec"].get("unschedulable"), each["metadata"]["labels"])
            for each in self.live.every("Node")
        }

    def meet_a_pod_that_is_never_ready(self, app, timeout):
        before = self.nodes()
        self.kubelets.never_ready = lambda each: app_of(each) == app
        said = self.run("--timeout", timeout, status=1)
        assert "Stopped at the end of wave" in said and "ready pods" in said and self.nodes() == before
        self.kubelets.never_ready = lambda _: False
        pods = self.live.every("Pod")
        assert all(each["spec"].get("nodeName") for each in pods)
        for each in pods:
            if app_of(each) == app and not is_ready(each):
                self.set_status(each, RUNNING)

    def set_status(self, of, status):
        path = "/api/v1/namespaces/{namespace}/pods/{name}/status".format_map(of["metadata"])
        self.live.plane.request("PATCH", path, status)

    def spoil_a_pod_each(self, *sizes):
        """Make one pod unready for good in a workload of each size, and return those workloads."""
        pods = [each for each in self.live.every("Pod") if "/service-" in app_of(each)]
        replicas = Counter(map(app_of, pods))
        spoiled = [next(each for each in pods if replicas[app_of(each)] == size) for size in sizes]
        for each in spoiled:
            self.set_status(each, UNREADY)
        return {app_of(each) for each in spoiled}

    def press_ctrl_c(self, at_eviction):
        before = self.nodes()
        said = self.run(status=130, at_eviction=at_eviction, then=lambda each: os.killpg(each.pid, signal.SIGINT))
        assert "Stopped in wave" in said and self.nodes() == before

    def kill(self, at_eviction):
        before = self.nodes()
        self.run(status=-signal.SIGKILL, at_eviction=at_eviction, then=lambda each: os.killpg(each.pid, signal.SIGKILL))
        assert self.nodes() != before

    def check(self, outcome, before, plan, moves):
        assert not any(outcome[each] for each in HARM) and outcome["restarts"] <= moves, outcome
        in_use = {host for hosts in plan.values() for host in hosts.values()}
        hosts = {each["spec"]["nodeName"] for each in self.live.every("Pod") if not is_daemon(each)}
        assert hosts == in_use and outcome["freed"]
        for name, (spec, labels) in self.nodes().items():
            assert labels == before[name][1] and (spec == before[name][0] or name not in in_use)
