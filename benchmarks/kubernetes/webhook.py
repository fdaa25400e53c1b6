"""An admission webhook on the loopback address, which refuses or changes new pods and evictions as it is told."""

import base64
import json
import ssl
import threading
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from benchmarks.kubernetes.control_plane import Table, poll
from benchmarks.kubernetes.live import LiveCluster
from benchmarks.kubernetes.objects import pod

_PROBE = "webhook-probe"


class Webhook:
    def __init__(self) -> None:
        self.refused_apps = {_PROBE}
        """New pods with these labels `app` are refused."""
        self.additions: dict[str, tuple[str, object]] = {}
        """By the label `app`: a JSON pointer into each new pod, and the value that is put there."""
        self.guarded_pods: set[str] = set()
        """The names of pods that may never be evicted."""
        self.busy: Counter[str] = Counter()
        """By the name of a pod: how often its real eviction is answered with 429 and no reason."""
        self.evictions: list[str] = []
        """The pods for which an eviction was asked that was not marked as a dry run."""

    def answer(self, request: Table) -> Table:
        if request.get("subResource") == "eviction":
            return self._answer_eviction(request["name"], request["dryRun"])
        app = request["object"]["metadata"].get("labels", {}).get("app")
        if app in self.refused_apps:
            return _refusal(403, "its image is not signed")
        if app not in self.additions:
            return {"allowed": True}
        path, value = self.additions[app]
        patch = json.dumps([{"op": "add", "path": path, "value": value}]).encode()
        return {"allowed": True, "patchType": "JSONPatch", "patch": base64.b64encode(patch).decode()}

    def _answer_eviction(self, name: str, is_dry_run: bool) -> Table:
        if name in self.guarded_pods:
            return _refusal(403, "it is the leader")
        if not is_dry_run:
            self.evictions.append(name)
            if self.busy[name]:
                self.busy[name] -= 1
                return _refusal(429, "another zone is busy")
        return {"allowed": True}

    @contextmanager
    def serving(self, live: LiveCluster) -> Iterator[None]:
        certificate, key = live.plane.certificate()
        tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        tls.load_cert_chain(certificate, key)
        with ThreadingHTTPServer(("127.0.0.1", 0), _handler(self)) as server:
            server.socket = tls.wrap_socket(server.socket, server_side=True)
            threading.Thread(target=server.serve_forever, args=(0.05,), daemon=True).start()
            configuration = _configuration(server.server_port, certificate.read_bytes())
            try:
                live.create([configuration])
                poll(lambda: _refuses_the_probe(live), lambda: "the API server to call the webhook")
                yield
            finally:
                live.delete(configuration)
                poll(lambda: not _refuses_the_probe(live), lambda: "the API server to forget the webhook")
                server.shutdown()


def _refusal(code: int, message: str) -> Table:
    return {"allowed": False, "status": {"code": code, "message": message}}


def _refuses_the_probe(live: LiveCluster) -> bool:
    try:
        live.plane.request("POST", "/api/v1/namespaces/default/pods?dryRun=All", pod(_PROBE))
    except RuntimeError as error:
        return "not signed" in str(error)
    return False


def _configuration(port: int, certificate: bytes) -> Table:
    rule = {"apiGroups": [""], "apiVersions": ["v1"], "operations": ["CREATE"], "resources": ["pods", "pods/eviction"]}
    webhook = {
        "name": "policy.example.com",
        "sideEffects": "NoneOnDryRun",
        "admissionReviewVersions": ["v1"],
        "timeoutSeconds": 30,
        "clientConfig": {"url": f"https://127.0.0.1:{port}/", "caBundle": base64.b64encode(certificate).decode()},
        "rules": [rule],
    }
    return {"kind": "MutatingWebhookConfiguration", "metadata": {"name": "policy"}, "webhooks": [webhook]}


def _handler(webhook: Webhook) -> type[BaseHTTPRequestHandler]:
    class Handler(BaseHTTPRequestHandler):
        def do_POST(self) -> None:
            review = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            request = review.pop("request")
            body = json.dumps(review | {"response": {"uid": request["uid"], **webhook.answer(request)}}).encode()
            self.send_response(200)
            self.send_header("Content-Type", "application/json")
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(body)

        def log_message(self, *_: object) -> None:
            """Keep quiet."""

    return Handler
