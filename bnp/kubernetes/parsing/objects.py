"""From files and folders to the Kubernetes objects in them, by kind. Of any other kind nothing is kept."""

import os
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from functools import lru_cache
from pathlib import Path

from bnp.errors import InputError
from bnp.io.files import read_bytes
from bnp.io.text import read_text
from bnp.kubernetes.parsing.fields import Field, Source
from bnp.kubernetes.parsing.files import files_in
from bnp.kubernetes.parsing.notes import Notes
from bnp.kubernetes.parsing.syntax import parse
from bnp.kubernetes.parsing.tool_output import HELM_RELEASE, check_kustomizations, makes_pods, without_tool_output
from bnp.model.names import place, quote

_KINDS = {
    "": ("Node", "Pod", "Namespace", "LimitRange", "ResourceQuota", "PersistentVolume", "PersistentVolumeClaim"),
    "apps": ("Deployment", "StatefulSet", "ReplicaSet", "DaemonSet"),
    "extensions": ("Deployment", "ReplicaSet", "DaemonSet"),
    "batch": ("Job",),
    "policy": ("PodDisruptionBudget",),
    "autoscaling": ("HorizontalPodAutoscaler",),
    "autoscaling.k8s.io": ("VerticalPodAutoscaler",),
    "argoproj.io": ("Rollout",),
    "scheduling.k8s.io": ("PriorityClass",),
    "node.k8s.io": ("RuntimeClass",),
    "storage.k8s.io": ("StorageClass", "CSINode"),
    "appgroup.diktyo.x-k8s.io": ("AppGroup",),
    "networktopology.diktyo.x-k8s.io": ("NetworkTopology",),
}
"""By API group, since other groups have a Node or a Job of their own."""
_CLUSTER_WIDE = ("Node", "Namespace", "PersistentVolume", "RuntimeClass", "StorageClass", "CSINode", "PriorityClass")
_BLANK_BYTES = 1024
"""A larger file is not looked at twice to see whether it is blank."""
_SPELLING = {word.lower(): kind for kinds in _KINDS.values() for kind in kinds for word in (kind, f"{kind}s")}


@dataclass(frozen=True, eq=False)
class Object:
    """One object of a kind that we read."""

    api_version: str
    kind: str
    namespace: str
    """Empty for a cluster-wide kind."""
    name: str
    field: Field

    def __getitem__(self, key: str) -> Field:
        return self.field[key]

    @property
    def title(self) -> str:
        return f"{self.kind} {self.namespace}/{self.name}" if self.namespace else f"{self.kind} {self.name}"

    @property
    def is_live(self) -> bool:
        """Whether it was dumped from a cluster, as opposed to written for one."""
        return bool(self["metadata"]["uid"] or self["metadata"]["resourceVersion"])

    @property
    def owner(self) -> tuple[str, str] | None:
        """The kind and name of its controller."""
        owners = sorted(self["metadata"]["ownerReferences"], key=lambda owner: not owner["controller"].flag())
        return (owners[0]["kind"].text(), owners[0]["name"].text()) if owners else None


class Objects:
    """All objects, in the order of their files."""

    def __init__(self) -> None:
        self._by_kind: dict[str, dict[tuple[str, str], Object]] = defaultdict(dict)

    def of(self, *kinds: str) -> list[Object]:
        return [each for kind in kinds for each in self._by_kind[kind].values()]

    def has(self, kind: str) -> bool:
        return bool(self._by_kind[kind])

    def get(self, kind: str, namespace: str, name: str) -> Object | None:
        return self._by_kind[kind].get((namespace, name))

    def with_nodes(self, nodes: Sequence[Object]) -> "Objects":
        """Return a copy that has these Node objects too."""
        copy = Objects()
        copy._by_kind.update(self._by_kind)
        copy._by_kind["Node"] = self._by_kind["Node"] | {("", node.name): node for node in nodes}
        return copy

    def add(self, new: Object, notes: Notes) -> None:
        """Dumps overlap, so an object may come twice. Two that differ are an error, unless one is a later version."""
        first = self._by_kind[new.kind].setdefault((new.namespace, new.name), new)
        if first is new or _content(first) == _content(new):
            return
        uid, versions = first["metadata"]["uid"].value, [_version(each) for each in (first, new)]
        if uid and uid == new["metadata"]["uid"].value and all(versions):
            if versions[0] != versions[1]:
                notes.add("the input has two versions of {}, and the later is read", new.title)
            self._by_kind[new.kind][new.namespace, new.name] = new if versions[1] > versions[0] else first
        elif new.kind == "Namespace":  # every application may bring its namespace along
            self._by_kind[new.kind][new.namespace, new.name] = max(first, new, key=lambda each: each.is_live)
        else:
            raise new.field.error(f"duplicate object. The first is in {first.field.place()}, and differs. Remove one")


def _content(found: Object) -> dict[str, object]:
    """The items of a list need not repeat their kind."""
    return {key: value for key, value in found.field.table().items() if key not in ("apiVersion", "kind")}


def _version(found: Object) -> int:
    text = str(found["metadata"]["resourceVersion"].value)
    return int(text) if text.isdecimal() and len(text) < 40 else 0


def load(paths: Sequence[Path], notes: Notes) -> Objects:
    objects = Objects()
    for path in paths:
        if path.suffix.lower() == ".toml":
            raise InputError(f'{path}: an instance file stands alone. Name the manifests in it, under "kubernetes"')
        if not (files := files_in(path)):
            raise InputError(f"{path}: this is a folder, and it holds no manifests (.yaml or .yml)")
        for file in check_kustomizations(path, files, notes):
            for document in _documents(file, notes):
                keys = document.value.keys() if type(document.value) is dict else set()
                if keys & {"kind", "metadata"}:
                    _collect(document, objects, notes)
                elif keys >= {"apiVersion", "items"}:
                    raise document.error('this list lacks the "kind" that kubectl writes last. Is the file cut short?')
                elif keys >= {"info", "manifest"}:
                    raise document.error(HELM_RELEASE)
                elif file == path:
                    raise document.error('this is not a Kubernetes object: it has no "kind"')
                else:
                    notes.add("passed over {}: no Kubernetes object", str(file))  # such as Chart.yaml
    return objects


def _documents(file: Path, notes: Notes) -> Iterator[Field]:
    with place(file):
        if os.path.isfile(file) and os.path.getsize(file) < _BLANK_BYTES and not read_bytes(file).strip():
            notes.add("passed over {}: the file is empty", str(file))
            return iter(())
        source = Source(file, without_tool_output(read_text(file)))
        documents = parse(source.text, lambda message, line: notes.add(message, f"{file}: line {line}"))
    return (Field(document, source, number) for number, document in enumerate(documents) if document is not None)


def _collect(field: Field, objects: Objects, notes: Notes, kind: str | None = None, version: str | None = None) -> None:
    """Add an object, or those of a list. The items of a list such as NodeList need not repeat their kind."""
    kind = field["kind"].text(kind)
    if kind.lower().endswith("list") and "items" in field.table():
        for item in field["items"]:
            _collect(item, objects, notes, kind[: -len("List")] or None, field["apiVersion"].text("v1"))
    elif kind.lower() in _SPELLING:
        version, proper = field["apiVersion"].text(version), _SPELLING[kind.lower()]
        if proper in _KINDS.get(version.rpartition("/")[0], ()):
            if kind != proper:
                notes.add("the API server knows no such spelling, but bnp reads {}", f"the kind {kind} as {proper}")
                field.table()["kind"] = proper
            objects.add(_object(field, version, proper, objects), notes)
        elif "." not in version:
            group = next(group for group, kinds in _KINDS.items() if proper in kinds)
            wanted = f'a version of the group "{group}"' if group else '"v1"'
            cause = f"{quote(version)} has no kind {kind}" if field["apiVersion"] else "it is missing"
            raise field["apiVersion"].error(f"{cause}. The kind {proper} needs {wanted}")
        else:
            notes.add("passed over {}: not the kind of that name that bnp reads", f"{kind} of {version}")
    elif makes_pods(kind, field.table()):
        message = f"{{}}: the kind {kind} is not read, so only its running pods take room"
        notes.add(message, f"{kind} {quote(field['metadata']['name'].text(''))}")
    elif meant := _misspelt(kind, str(field["apiVersion"].value)):
        notes.add(f"passed over {{}}: did you mean {meant}?", f"the kind {kind}")


@lru_cache(maxsize=256)
def _misspelt(kind: str, version: str) -> str | None:
    return next(iter(get_close_matches(kind, _KINDS.get(version.rpartition("/")[0], ()), n=1, cutoff=0.75)), None)


def _object(field: Field, version: str, kind: str, objects: Objects) -> Object:
    metadata = field["metadata"]
    if prefix := "" if metadata["name"] else metadata["generateName"].text(""):
        name = f"{prefix}{len(objects.of(kind)) + 1}"
    else:
        name = metadata["name"].text()
    found = Object(version, kind, "" if kind in _CLUSTER_WIDE else metadata["namespace"].text("default"), name, field)
    field.title = found.title
    return found
