"""A real etcd, API server, scheduler and controller manager on the loopback address, without kubelets."""

import copy
import http.client
import json
import os
import secrets
import shutil
import socket
import ssl
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any, Self, TypeVar

PROGRAMS = ("etcd", "kube-apiserver", "kube-scheduler", "kube-controller-manager", "kubectl")
FOLDER_VARIABLE = "BNP_KUBERNETES_BIN"
MOST_ALLOCATED = "most-allocated"
"""The `schedulerName` of a profile that differs from the default one only in scoring nodes by MostAllocated."""
PATIENCE = 180.0
STOCK_CONTROLLERS = "*"
WORKLOAD_CONTROLLERS = "deployment,replicaset,statefulset,daemonset,job,disruption"
"""For tests of the scheduler alone. The other controllers would correct the taints and volumes that they make up."""
_HOST = "127.0.0.1"
_START_ATTEMPTS = 3

T = TypeVar("T")
Table = dict[str, Any]


def program(name: str) -> str | None:
    return shutil.which(name, path=os.environ.get(FOLDER_VARIABLE) or None)


def missing_programs() -> str | None:
    """Return why no control plane can be started, if that is so."""
    missing = [name for name in PROGRAMS if not program(name)]
    return f"{', '.join(missing)} not found. Put them on the PATH, or set {FOLDER_VARIABLE}" if missing else None


def poll(condition: Callable[[], T], awaited: Callable[[], str], patience: float = PATIENCE) -> T:
    """Return the first true value of `condition`."""
    asked = time.monotonic()
    deadline = asked + patience
    while not (value := condition()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"gave up waiting for {awaited()}")
        time.sleep(max(0.05, time.monotonic() - asked))  # leave the servers at least half of the time
        asked = time.monotonic()
    return value


class _EndedError(RuntimeError):
    """A program of the control plane is gone."""


class ControlPlane:
    """Runs for the length of a `with`, and keeps everything in a temporary folder."""

    def __init__(self, *, stock_delays: bool = False, controllers: str = STOCK_CONTROLLERS) -> None:
        """Without `stock_delays`, the scheduler soon tries a pod again, and the controllers have no rate limit."""
        self._stock_delays, self._controllers = stock_delays, controllers

    def __enter__(self) -> Self:
        for attempts_left in reversed(range(_START_ATTEMPTS)):
            try:
                with ExitStack() as started:
                    self._running = started
                    self._start()
                    self._running = started.pop_all()
                break
            except _EndedError:  # another program may have taken a port since we found it free
                if not attempts_left:
                    raise
        return self

    def __exit__(self, *_: object) -> None:
        self._running.close()

    def _start(self) -> None:
        self._home = home = Path(self._running.enter_context(tempfile.TemporaryDirectory(prefix="bnp-control-plane-")))
        self._processes: dict[str, subprocess.Popen] = {}
        self._connection: http.client.HTTPSConnection | None = None
        self._running.callback(self._disconnect)
        self._token = secrets.token_hex(16)
        store_port, peer_port, self._port = _free_ports(3)
        store, peer = f"http://{_HOST}:{store_port}", f"http://{_HOST}:{peer_port}"
        (home / "tokens").write_text(f"{self._token},bnp,bnp,system:masters\n")
        (home / "kubeconfig").write_text(json.dumps(self._kubeconfig()))
        (home / "scheduler").write_text(json.dumps(self._scheduler_settings()))
        self._launch(
            "etcd",
            data_dir=home / "store",
            unsafe_no_fsync="true",
            listen_client_urls=store,
            advertise_client_urls=store,
            listen_peer_urls=peer,
            initial_advertise_peer_urls=peer,
            initial_cluster=f"default={peer}",
        )
        key = home / "apiserver.key"  # the server makes it for TLS before it looks for a key to sign tokens with
        self._launch(
            "kube-apiserver",
            etcd_servers=store,
            bind_address=_HOST,
            advertise_address=_HOST,
            secure_port=self._port,
            cert_dir=home,
            token_auth_file=home / "tokens",
            anonymous_auth="false",
            service_account_key_file=key,
            service_account_signing_key_file=key,
            service_account_issuer="bnp",
            service_cluster_ip_range="10.96.0.0/16",
            endpoint_reconciler_type="none",
            allow_privileged="true",
            enable_priority_and_fairness="false",
            disable_admission_plugins="ServiceAccount,TaintNodesByCondition,StorageObjectInUseProtection",
        )
        poll(self._is_ready, lambda: "the API server")
        # A pod that another's anti-affinity held back may not be woken when that one goes. It is tried again at the
        # next sweep, every 30 s, once it has waited this long.
        retry_after = {} if self._stock_delays else {"pod_max_in_unschedulable_pods_duration": "1s"}
        self._launch("kube-scheduler", config=home / "scheduler", secure_port=0, **retry_after)
        self._launch(
            "kube-controller-manager",
            kubeconfig=home / "kubeconfig",
            controllers=self._controllers,
            leader_elect="false",
            secure_port=0,
            kube_api_qps=20 if self._stock_delays else 1000,
            kube_api_burst=30 if self._stock_delays else 1000,
            # No kubelet sends heartbeats, so a node is dead only when a test sets its Ready condition.
            node_monitor_grace_period="24h",
            node_startup_grace_period="24h",
            flex_volume_plugin_dir=home / "plugins",
        )

    def _kubeconfig(self) -> Table:
        server = {"server": f"https://{_HOST}:{self._port}", "certificate-authority": str(self._home / "apiserver.crt")}
        return {
            "apiVersion": "v1",
            "kind": "Config",
            "current-context": "bnp",
            "contexts": [{"name": "bnp", "context": {"cluster": "bnp", "user": "bnp"}}],
            "clusters": [{"name": "bnp", "cluster": server}],
            "users": [{"name": "bnp", "user": {"token": self._token}}],
        }

    def _scheduler_settings(self) -> Table:
        packing = {"name": "NodeResourcesFit", "args": {"scoringStrategy": {"type": "MostAllocated"}}}
        return {
            "apiVersion": "kubescheduler.config.k8s.io/v1",
            "kind": "KubeSchedulerConfiguration",
            "clientConnection": {"kubeconfig": str(self._home / "kubeconfig"), "qps": 1000, "burst": 1000},
            "leaderElection": {"leaderElect": False},
            "podMaxBackoffSeconds": 10 if self._stock_delays else 1,
            "profiles": [
                {"schedulerName": "default-scheduler"},
                {"schedulerName": MOST_ALLOCATED, "pluginConfig": [packing]},
            ],
        }

    def _launch(self, name: str, **options: object) -> None:
        command = [program(name) or name, *(f"--{key.replace('_', '-')}={value}" for key, value in options.items())]
        with open(self._home / f"{name}.log", "wb") as log:
            self._processes[name] = process = subprocess.Popen(command, stdout=log, stderr=log)
        self._running.callback(process.wait)
        self._running.callback(process.kill)

    def _is_ready(self) -> bool:
        try:
            return (
                self._send("GET", "/readyz", None)[0] == 200 and self.request("GET", "/api/v1/namespaces/default") != {}
            )
        except (OSError, http.client.HTTPException):
            self._disconnect()
            return False

    def _disconnect(self) -> None:
        if self._connection:
            self._connection.close()
        self._connection = None

    def _connect(self, timeout: float | None) -> http.client.HTTPSConnection:
        context = ssl.create_default_context(cafile=self._home / "apiserver.crt")
        return http.client.HTTPSConnection(_HOST, self._port, timeout=timeout, context=context)

    def _send(self, method: str, path: str, body: Table | None) -> tuple[int, bytes]:
        for name, process in self._processes.items():
            if process.poll() is not None:
                raise _EndedError(f"{name} has ended:\n{(self._home / f'{name}.log').read_text()[-2000:]}")
        if self._connection is None or time.monotonic() - self._used_at > 30:  # the server drops idle connections
            self._disconnect()
            self._connection = self._connect(PATIENCE)
        self._used_at: float = time.monotonic()
        form = "application/merge-patch+json" if method == "PATCH" else "application/json"
        headers = {"Authorization": f"Bearer {self._token}", "Content-Type": form}
        self._connection.request(method, path, json.dumps(body) if body else None, headers)
        response = self._connection.getresponse()
        return response.status, response.read()

    def request(self, method: str, path: str, body: Table | None = None) -> Table:
        """Call the API. An object that is not there, or has changed meanwhile, gives an empty table."""
        status, answer = self._send(method, path, body)
        if status in (404, 409) and method != "POST":
            return {}
        if status >= 300:
            raise RuntimeError(f"{method} {path}: {answer.decode()}")
        return dict(json.loads(answer))

    @contextmanager
    def for_another_thread(self) -> Iterator[Self]:
        """Give the same control plane over a connection of its own."""
        other = copy.copy(self)
        other._connection = None
        try:
            yield other
        finally:
            other._disconnect()

    @contextmanager
    def watch(self, path: str, version: str) -> Iterator[Iterator[Table]]:
        """Give the events of a list after one of its versions. They end with the `with`, also for another thread."""
        connection = self._connect(None)
        headers = {"Authorization": f"Bearer {self._token}"}
        connection.request("GET", f"{path}?watch=1&resourceVersion={version}", None, headers)
        response = connection.getresponse()

        def events() -> Iterator[Table]:
            with connection.sock, response, suppress(OSError, http.client.HTTPException):
                yield from (json.loads(line) for line in response if line.endswith(b"\n"))

        try:
            yield events()
        finally:
            with suppress(OSError):
                socket.socket.shutdown(connection.sock, socket.SHUT_RDWR)

    def certificate(self) -> tuple[Path, Path]:
        """Return the server's certificate and key for the loopback address, which a webhook can use too."""
        return self._home / "apiserver.crt", self._home / "apiserver.key"

    def environment(self) -> dict[str, str]:
        """Return an environment in which plain kubectl talks to this control plane."""
        path = os.pathsep.join([os.path.dirname(program("kubectl") or ""), os.environ["PATH"]])
        home = self._home
        own = {"PATH": path, "KUBECONFIG": str(home / "kubeconfig"), "KUBECACHEDIR": str(home / "cache")}
        return os.environ | own | {"GOGC": "800"}  # kubectl spends a third of its short life collecting garbage

    def kubectl(self, *arguments: object) -> str:
        command = [
            program("kubectl"),
            f"--kubeconfig={self._home / 'kubeconfig'}",
            f"--cache-dir={self._home / 'cache'}",
        ]
        done = subprocess.run([*map(str, command), *map(str, arguments)], capture_output=True, text=True, check=False)
        if done.returncode:
            raise RuntimeError(f"kubectl {' '.join(map(str, arguments))}: {done.stderr}")
        return done.stdout


def _free_ports(count: int) -> list[int]:
    with ExitStack() as sockets:
        return [sockets.enter_context(socket.create_server((_HOST, 0))).getsockname()[1] for _ in range(count)]
