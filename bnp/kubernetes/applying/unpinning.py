"""Workloads without what `bnp manifests` has added to them, for `kubectl replace`.

An apply or a Helm upgrade merges, and so keeps the fields that its own manifest has never had. Only replacing a
workload is sure to lift its pins. Each keeps its `resourceVersion`, so the server refuses it if the dump is stale.
"""

from collections import Counter

from bnp.kubernetes.applying.draft import LAST_APPLIED, put
from bnp.kubernetes.cluster.plan_marks import RETIRED, Table, copied, discard, is_part, is_retired, unmarked, whole_name
from bnp.kubernetes.parsing.fields import Field
from bnp.kubernetes.parsing.notes import Notes
from bnp.kubernetes.parsing.objects import Object, Objects


def unpinned_workloads(objects: Objects) -> list[Table]:
    notes, documents = Notes(), []
    workloads = [
        each
        for each in objects.of("Deployment", "StatefulSet", "ReplicaSet")
        if each.is_live and (each.owner or ("",))[0] != "Deployment"  # whose ReplicaSets copy its annotations
    ]
    in_parts: Counter[tuple[str, str, str]] = Counter()
    for part in filter(is_part, workloads):
        in_parts[part.kind, part.namespace, whole_name(part)] += part["spec"]["replicas"].whole(1)
        notes.add("when the whole workloads are ready again, delete their parts: {}", part.title)
        if not objects.get(part.kind, part.namespace, whole_name(part)):
            whole = f"{part.kind} {part.namespace}/{whole_name(part)}"
            notes.add("only parts are in the cluster, so apply your own manifest of {}", whole)
    for each in workloads:
        if not is_part(each) and (is_retired(each) or unmarked(each) is not each):
            field = _for_replacing(unmarked(each))
            if is_retired(each):
                put(field, "spec", "replicas", value=in_parts[each.kind, each.namespace, each.name])
            if unmarked(each) is not each:
                notes.add("lifting the pins is a rollout, which restarts the pods of {}", each.title)
            documents.append(field.table())
    notes.warn()
    return documents


def _for_replacing(found: Object) -> Field:
    table = {"apiVersion": found.api_version, "kind": found.kind} | copied(found.field.value)
    field = Field(table, found.field.parent, found.field.key)
    discard(field, "status")
    discard(field, "metadata", "managedFields")
    discard(field, "metadata", "annotations", LAST_APPLIED)
    discard(field, "metadata", "labels", RETIRED)
    return field
