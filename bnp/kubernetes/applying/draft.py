"""A workload on its way out: a copy without what the server has set, which records what we change in it."""

import json
from typing import Any

from bnp.kubernetes.cluster.plan_marks import CHANGES, Table, copied, discard, template_of
from bnp.kubernetes.parsing.fields import Field
from bnp.kubernetes.parsing.objects import Object

LAST_APPLIED = "kubectl.kubernetes.io/last-applied-configuration"
_SERVER_METADATA = (
    "uid",
    "resourceVersion",
    "generation",
    "creationTimestamp",
    "deletionTimestamp",
    "deletionGracePeriodSeconds",
    "managedFields",
    "selfLink",
    "ownerReferences",
)
_SERVER_ANNOTATIONS = (
    LAST_APPLIED,
    "deployment.kubernetes.io/revision",
    "batch.kubernetes.io/job-tracking",
)
_JOB_LABELS = ("controller-uid", "job-name", "batch.kubernetes.io/controller-uid", "batch.kubernetes.io/job-name")


class InstanceDraft:
    def __init__(self, source: Object) -> None:
        self.source = source
        table = {"apiVersion": source.api_version, "kind": source.kind} | copied(source.field.value)
        self.field = Field(table, source.field.parent, source.field.key)
        self.field.title = source.title
        self.changes: Table = {}
        """What goes into the annotation that lets a later plan undo this one."""
        for part in (self.field, self.template, *self.field["spec"]["volumeClaimTemplates"]):
            discard(part, "status")
            for key in _SERVER_METADATA:
                discard(part, "metadata", key)
        for key in _SERVER_ANNOTATIONS:
            discard(self.field, "metadata", "annotations", key)
        if source.kind == "Job" and not source["spec"]["manualSelector"].flag():
            discard(self.field, "spec", "selector")
            for key in _JOB_LABELS:
                discard(self.field, "metadata", "labels", key)
                discard(self.template, "metadata", "labels", key)

    @property
    def template(self) -> Field:
        return template_of(self.field)

    @property
    def name(self) -> str:
        return self.field["metadata"]["name"].text("")

    def document(self) -> Table:
        if self.changes:
            put(self.field, "metadata", "annotations", CHANGES, value=json.dumps(self.changes))
        return self.field.table()


def put(field: Field, *path: str, value: Any) -> None:
    """Set the entry at `path`, and make the tables on the way."""
    for key in path[:-1]:
        if not field[key]:
            field.table()[key] = {}
        field = field[key]
    field.table()[path[-1]] = value
