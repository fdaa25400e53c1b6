"""A stand-in for the kubelets whose pods take time to start and stop, and a witness of every change to a pod."""

import sched
import threading
import time
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager

from benchmarks.kubernetes.control_plane import ControlPlane, Table, poll
from benchmarks.kubernetes.live import RUNNING

_PODS = "/api/v1/pods"
UNREADY = {"status": {"phase": "Running", "conditions": [{"type": "Ready", "status": "False"}]}}


def app_of(pod: Table) -> str:
    """Return the namespace and the label `app`, which names the workload in all our clusters."""
    return f"{pod['metadata']['namespace']}/{pod['metadata'].get('labels', {}).get('app')}"


def is_daemon(pod: Table) -> bool:
    return any(owner["kind"] == "DaemonSet" for owner in pod["metadata"].get("ownerReferences", ()))


def is_ready(pod: Table) -> bool:
    conditions = {each["type"]: each["status"] for each in pod["status"].get("conditions", ())}
    return conditions.get("Ready") == "True" and "deletionTimestamp" not in pod["metadata"]


class Witness:
    """Sees the pods in the order in which the server has changed them, so that no short outage escapes it."""

    def __init__(self, pods: list[Table]) -> None:
        self.replicas = Counter(app_of(pod) for pod in pods if not is_daemon(pod))
        self._ready: dict[str, set[str]] = defaultdict(set)
        for pod in filter(is_ready, pods):
            self._ready[app_of(pod)].add(pod["metadata"]["uid"])
        self.fewest_ready = {app: len(self._ready[app]) for app in self.replicas}
        self.stopped: dict[str, Table] = {}
        """The pods that were evicted or deleted, by uid."""

    def see(self, pod: Table, *, deleted: bool) -> None:
        app, uid = app_of(pod), pod["metadata"]["uid"]
        if deleted or "deletionTimestamp" in pod["metadata"]:
            self.stopped[uid] = pod
        (self._ready[app].add if is_ready(pod) and not deleted else self._ready[app].discard)(uid)
        if app in self.fewest_ready:
            self.fewest_ready[app] = min(self.fewest_ready[app], len(self._ready[app]))

    def outages(self) -> list[str]:
        """Return the workloads of several replicas that have been without a ready pod."""
        return [app for app, fewest in self.fewest_ready.items() if not fewest and self.replicas[app] > 1]

    def broken(self, budgets: list[Table]) -> list[str]:
        """Return the workloads that have had fewer ready pods than their budgets, as dumped before, ask for."""
        needs = {
            f"{each['metadata']['namespace']}/{each['spec']['selector']['matchLabels']['app']}": each["status"]
            for each in budgets
        }
        return [
            app
            for app, status in needs.items()
            if self.fewest_ready[app] < min(status["desiredHealthy"], status["currentHealthy"])
        ]


class Kubelets:
    def __init__(self, plane: ControlPlane, start_seconds: float = 1.0, stop_seconds: float = 1.0) -> None:
        self._plane, self._start_seconds, self._stop_seconds = plane, start_seconds, stop_seconds
        self.never_ready: Callable[[Table], bool] = lambda _: False
        """Picks new pods that start but fail their probe."""
        self.start_seconds: dict[str, float] = {}
        self.stop_seconds: dict[str, float] = {}
        """By `app_of`, for the workloads that are slower than the rest."""
        self.dead_nodes: set[str] = set()
        """Their pods neither start nor stop."""
        self._agenda = sched.scheduler(time.monotonic)
        self._handled: set[tuple[str, str]] = set()

    @contextmanager
    def running(self) -> Iterator[Witness]:
        listed = self._plane.request("GET", _PODS)
        witness, over = Witness(listed["items"]), threading.Event()
        with ExitStack() as stack:
            self._client = stack.enter_context(self._plane.for_another_thread())
            for pod in listed["items"]:
                self._look_after(pod)
            threads = stack.enter_context(ThreadPoolExecutor(2))
            stack.callback(over.set)
            events = stack.enter_context(self._plane.watch(_PODS, listed["metadata"]["resourceVersion"]))
            tasks = [threads.submit(self._follow, events, witness), threads.submit(self._work, over)]
            yield witness
            # A witness that has fallen behind, or whose watch has ended, would report too little.
            before = {pod["metadata"]["uid"] for pod in listed["items"]}
            gone = before - {pod["metadata"]["uid"] for pod in self._plane.request("GET", _PODS)["items"]}
            poll(lambda: gone <= witness.stopped.keys(), lambda: "the watch on the pods", 30)
        for task in tasks:
            task.result()

    def _follow(self, events: Iterator[Table], witness: Witness) -> None:
        for event in events:
            witness.see(event["object"], deleted=event["type"] == "DELETED")
            if event["type"] != "DELETED":
                self._look_after(event["object"])

    def _work(self, over: threading.Event) -> None:
        while not over.wait(0.05):
            self._agenda.run(blocking=False)

    def _look_after(self, pod: Table) -> None:
        metadata = pod["metadata"]
        path, uid = f"/api/v1/namespaces/{metadata['namespace']}/pods/{metadata['name']}", metadata["uid"]
        if pod["spec"].get("nodeName") in self.dead_nodes:
            return
        if "deletionTimestamp" in metadata:
            delay = self.stop_seconds.get(app_of(pod), self._stop_seconds)
            self._once(uid, delay, "DELETE", path, {"gracePeriodSeconds": 0, "preconditions": {"uid": uid}})
        elif pod["spec"].get("nodeName") and pod["status"]["phase"] == "Pending":
            status = UNREADY if self.never_ready(pod) else RUNNING
            self._once(uid, self.start_seconds.get(app_of(pod), self._start_seconds), "PATCH", f"{path}/status", status)

    def _once(self, uid: str, delay: float, method: str, path: str, body: Table) -> None:
        if (uid, method) not in self._handled:
            self._handled.add((uid, method))
            self._agenda.enter(delay, 0, self._client.request, (method, path, body))
