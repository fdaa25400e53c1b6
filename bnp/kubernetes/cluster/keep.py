"""The setting `keep`: namespaces, workloads and nodes, by name or label, that are left as they are."""

from collections.abc import Iterator, Sequence
from fnmatch import fnmatchcase

from bnp.errors import InputError
from bnp.kubernetes.cluster.argo_rollouts import rollout_name
from bnp.kubernetes.cluster.plan_marks import template_of, whole_name
from bnp.kubernetes.parsing.objects import Object, Objects
from bnp.model.names import quote, unknown

_KINDS = {
    "Node": ("node", "nodes", "no"),
    "Namespace": ("namespace", "namespaces", "ns"),
    "Deployment": ("deployment", "deployments", "deploy"),
    "StatefulSet": ("statefulset", "statefulsets", "sts"),
    "ReplicaSet": ("replicaset", "replicasets", "rs"),
    "DaemonSet": ("daemonset", "daemonsets", "ds"),
    "Rollout": ("rollout", "rollouts", "ro"),
    "Job": ("job", "jobs"),
    "Pod": ("pod", "pods", "po"),
}
"""Each with the words that kubectl takes for it."""
_WORKLOAD = ("workload", "workloads")


class Keep:
    """Each entry is a name or `key=value`, alone or after `kind/`. A workload's name may also follow `namespace/`."""

    def __init__(self, entries: Sequence[str], objects: Objects) -> None:
        self._entry: dict[tuple[str, str, str], str] = {}
        """By kind, namespace and name: the first entry that keeps it."""
        spelled: dict[str, list[tuple[str, str, str]]] = {}
        for found in objects.of(*_KINDS) if entries else ():
            for spelling in _spellings(found):
                spelled.setdefault(spelling, []).append((found.kind, found.namespace, found.name))
            if namespace := found.namespace:  # a dump seldom has the Namespaces themselves
                for spelling in _after_kind(_KINDS["Namespace"], namespace):
                    spelled.setdefault(spelling, [("Namespace", "", namespace)])
                if ("Namespace", "", namespace) not in spelled[namespace]:
                    spelled[namespace].append(("Namespace", "", namespace))
        for entry in entries:
            matching = [each for each in spelled if _fits(each, entry)] if "*" in entry else [entry]
            if not (kept := [thing for each in matching for thing in spelled.get(each, ())]):
                raise InputError(f"keep: {_unmatched(entry, spelled, objects)}")
            self._entry = dict.fromkeys(kept, entry) | self._entry

    def entry_for(self, *things: Object) -> str | None:
        """Return the entry that keeps one of these objects, or their namespace."""
        for each in things if self._entry else ():
            for key in ((each.kind, each.namespace, each.name), ("Namespace", "", each.namespace)):
                if key in self._entry:
                    return self._entry[key]
        return None


def _fits(spelling: str, pattern: str) -> bool:
    """A `*` stands for part of one name or value."""
    return all(spelling.count(mark) == pattern.count(mark) for mark in "/=") and fnmatchcase(spelling, pattern)


def _after_kind(kinds: Sequence[str], text: str) -> list[str]:
    return [text, *(f"{kind}/{text}" for kind in kinds)]


def _spellings(found: Object) -> Iterator[str]:
    kinds = (*_KINDS[found.kind], *(_WORKLOAD if found.namespace else ()))
    names = [(kinds, found.name), (kinds, whole_name(found))]
    if rollout := rollout_name(found):  # the input may have the ReplicaSet without its Rollout
        names.append(((*_KINDS["Rollout"], *_WORKLOAD), rollout))
    for words, name in dict.fromkeys(names):
        yield from _after_kind(words, name)
        if found.namespace:
            yield from _after_kind(words, f"{found.namespace}/{name}")
            yield f"{found.namespace}/{words[0]}/{name}"
    labels = {*found["metadata"]["labels"].texts().items()}
    labels.update(template_of(found.field)["metadata"]["labels"].texts().items())
    for key, value in labels:
        yield from _after_kind(kinds, f"{key}={value}")


def _unmatched(entry: str, spelled: dict[str, list[tuple[str, str, str]]], objects: Objects) -> str:
    """An entry that keeps nothing is an error, since a slip of the pen would expose what it was to protect."""
    if "=" in entry:
        hint = "" if objects.of("Namespace") else ". For the labels of namespaces, add ns to the dump"
        return f"no node, workload or namespace has the label {quote(entry)}{hint}"
    alike = (each for each in spelled if "=" not in each and each.count("/") == entry.count("/"))
    return unknown("node, workload or namespace", entry, (each for each in alike if spelled[each][0][0] != "Pod"))
