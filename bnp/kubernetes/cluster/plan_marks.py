"""The marks that `bnp manifests` leaves on a workload, and how to take them off.

Without this, a cluster that follows one plan would read as pinned for good. The annotation lists what was added, so
that only that is removed and the user's later edits stay.
"""

import json
from dataclasses import replace
from typing import Any

from bnp.kubernetes.cluster.pod_terms import PREFERRED, REQUIRED
from bnp.kubernetes.parsing.fields import Field
from bnp.kubernetes.parsing.objects import Object
from bnp.kubernetes.parsing.syntax import MAX_NESTING, height

CHANGES = "bnp/changes"
"""An annotation, in JSON: `required` and `preferred` were added, `spread` and `strategy` replaced, and `of` split."""
PLAN = "bnp/plan"
"""A pod label that the added spread constraint selects."""
PART = "bnp/part"
"""A pod label that keeps the selectors of a split workload's parts disjoint."""
RETIRED = "bnp/retired"
"""A label on a workload that is scaled to 0 because others have taken over its pods."""

Table = dict[str, Any]


def template_of(field: Field) -> Field:
    """Return a workload's pod template, or a Pod itself."""
    return field["spec"]["template"] or field


def copied(value: Any) -> Any:
    """Copy tables and lists. Unlike in a deep copy, two places that an alias made one become two again."""
    if type(value) is dict:
        return {key: copied(item) for key, item in value.items()}
    return [copied(item) for item in value] if type(value) is list else value


def is_retired(found: Object) -> bool:
    return bool(found["metadata"]["labels"][RETIRED]) and found["spec"]["replicas"].value == 0


def is_part(found: Object) -> bool:
    return bool(_changes(found)["of"])


def whole_name(found: Object) -> str:
    """Return the name of the workload that this is a part of, or else its own."""
    return _changes(found)["of"].text(found.name)


def _changes(found: Object) -> Field:
    annotation = found["metadata"]["annotations"][CHANGES]
    try:
        changes = json.loads(annotation.value) if annotation else None
    except (TypeError, ValueError, RecursionError):
        changes = ()
    if type(changes) not in (dict, type(None)) or height(changes) > MAX_NESTING // 2:
        raise annotation.error("this is not what bnp wrote. Apply your own manifest again")
    return Field(changes, annotation.parent, annotation.key)


def unmarked(found: Object) -> Object:
    """Return a workload as it was before `bnp manifests` changed it."""
    if not (changes := _changes(found)):
        return found
    field = Field(copied(found.field.value), found.field.parent, found.field.key)
    field.title = found.title
    template = template_of(field)
    discard(field, "metadata", "annotations", CHANGES)
    discard(field, "metadata", "labels", RETIRED)
    discard(field, "spec", "selector", "matchLabels", PART)
    for label in (PLAN, PART):
        discard(template, "metadata", "labels", label)
    _remove_pins(template["spec"], changes)
    if changes["spread"]:
        _restore_spread(template["spec"], changes["spread"])
    if changes["strategy"] and field["spec"]:
        field["spec"].table()["strategy"] = changes["strategy"].table()
    if changes["of"]:
        field["metadata"].table()["name"] = changes["of"].text()
    return replace(found, name=whole_name(found), field=field)


def _remove_pins(spec: Field, changes: Field) -> None:
    affinity = spec["affinity"]["nodeAffinity"]
    pins = [each.value for each in changes["required"]]
    terms: list[Table] = []
    for term in affinity[REQUIRED]["nodeSelectorTerms"]:
        own = {key: [each.value for each in term[key]] for key in ("matchExpressions", "matchFields")}
        for requirements in own.values():
            if requirements and requirements[-1] in pins:
                requirements.pop()
        if (kept := {key: listed for key, listed in own.items() if listed}) and kept not in terms:
            terms.append(kept)
    added = [each.value for each in changes["preferred"]]
    preferred = [each.value for each in affinity[PREFERRED] if each.value not in added]
    for key, value in ((REQUIRED, terms and {"nodeSelectorTerms": terms}), (PREFERRED, preferred)):
        if value:
            affinity.table()[key] = value
        else:
            discard(spec, "affinity", "nodeAffinity", key)


def _restore_spread(spec: Field, before: Field) -> None:
    keys = [each["topologyKey"].value for each in before]
    since = [
        each.value
        for each in spec["topologySpreadConstraints"]
        if each["topologyKey"].value not in keys and not each["labelSelector"]["matchLabels"][PLAN]
    ]
    spec.table()["topologySpreadConstraints"] = [*before.value, *since]
    if not spec["topologySpreadConstraints"].value:
        discard(spec, "topologySpreadConstraints")


def discard(field: Field, *path: str) -> None:
    """Remove the entry at `path`, and every table on the way that this leaves empty."""
    table, key = field.table(), path[0]
    if len(path) == 1:
        table.pop(key, None)
    elif field[key].table():
        discard(field[key], *path[1:])
        if not table[key]:
            del table[key]
