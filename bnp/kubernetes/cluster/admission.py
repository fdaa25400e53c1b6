"""What running pods show that their template does not: the additions of admission, and the platform that they need."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from bnp.kubernetes.cluster.nodes import NodeIndex
from bnp.kubernetes.cluster.plan_marks import PART, PLAN, template_of
from bnp.kubernetes.cluster.pod_spec import PodSpec
from bnp.kubernetes.cluster.pod_terms import PER_POD_LABELS, REQUIRED, affinity_terms, preferences, spread_constraints
from bnp.kubernetes.cluster.selectors import LabelRequirement, equal_to, node_selector
from bnp.kubernetes.cluster.taints import read_tolerations
from bnp.kubernetes.cluster.workload import Workload
from bnp.kubernetes.parsing.fields import Field
from bnp.kubernetes.parsing.notes import Notes
from bnp.kubernetes.parsing.objects import Object

_OS = "kubernetes.io/os"
_PLATFORM = (
    (_OS, "beta.kubernetes.io/os"),
    ("kubernetes.io/arch", "beta.kubernetes.io/arch"),
    ("node.kubernetes.io/windows-build",),
)
"""What an image is built for: each label with its older name."""


def as_admitted(pod: PodSpec, controllers: Sequence[Object], running: Sequence[Object]) -> PodSpec:
    """Return a template's pod with what admission gave to the running ones, since the next will get it again.

    That is a restriction which any of them has, and a toleration or label which all of them have. What stands in the
    template of one of the `controllers` did not come from admission, and may be the pin of an earlier plan.
    """
    if not running:
        return pod
    templates = [template_of(each.field)["spec"] for each in controllers]

    def distinct(*path: str) -> Iterator[Field]:
        seen: list[object] = []
        for field in (_at(each["spec"], path) for each in running):
            if field.value not in seen:
                seen.append(field.value)
                yield field

    def added(*path: str) -> Iterator[Field]:
        written = [_at(each, path).value for each in templates]
        return (field for field in distinct(*path) if field.value and field.value not in written)

    def injected(*path: str) -> Field | None:
        """Return a rule that admission added. The server rewrites these, so this works only if no template has one."""
        return None if any(_at(each, path).value for each in templates) else next(added(*path), None)

    selectors = (
        *((equal_to(each.texts()),) for each in added("nodeSelector")),
        *map(node_selector, added("affinity", "nodeAffinity", REQUIRED)),
    )
    first, *others = (read_tolerations(each) for each in distinct("tolerations"))
    tolerations = [each for each in first if each not in pod.tolerations and all(each in own for own in others)]
    labels = {**_common_labels(running), **pod.labels}
    pod = replace(
        pod,
        labels=labels,
        node_selectors=(*pod.node_selectors, *selectors),
        tolerations=(*pod.tolerations, *tolerations),
    )
    namespace, spread = running[0].namespace, injected("topologySpreadConstraints")
    if joining := injected("affinity", "podAffinity"):
        pod = replace(pod, affinity=tuple(affinity_terms(joining, namespace, labels)))
    if avoiding := injected("affinity", "podAntiAffinity"):
        pod = replace(pod, anti_affinity=tuple(affinity_terms(avoiding, namespace, labels)))
    if spread:
        pod = replace(pod, spread_constraints=tuple(spread_constraints(spread, namespace, labels)))
    if avoiding or spread:
        pod = replace(pod, preferences=(*pod.preferences, *preferences(running[0]["spec"], namespace, labels)))
    return pod


def _at(field: Field, path: Sequence[str]) -> Field:
    for key in path:
        field = field[key]
    return field


def _common_labels(pods: Sequence[Object]) -> dict[str, str]:
    tables = [pod["metadata"]["labels"].table() for pod in pods[1:]]
    return {
        key: value
        for key, value in pods[0]["metadata"]["labels"].texts().items()
        if key not in (PLAN, PART, *PER_POD_LABELS) and all(table.get(key) == value for table in tables)
    }


def keep_platform(workload: Workload, node_index: NodeIndex, notes: Notes) -> None:
    """Keep pods to the operating system and architecture that they run on, and any that their own rules name.

    The scheduler does not know what an image is built for, and a pod on the wrong kind of node never starts.
    """
    stated = template_of(workload.source.field)["spec"]["os"]["name"].text("")
    for keys in _PLATFORM:
        present = {value for key in keys for value in node_index.values(key)}
        if stated and _OS in keys:
            known = {stated}
        elif len(present) > 1:
            found = (node_index.value(node, key) for node in filter(None, workload.current) for key in keys)
            known = set(filter(None, found))
            known |= _named(workload.pod, keys) if known else set()
        else:
            continue
        if known and (others := tuple(sorted(present - known))):
            suitable = node_index.selected([(tuple(LabelRequirement(key, "NotIn", others) for key in keys),)])
            if not workload.reach <= suitable and not (stated and _OS in keys):
                notes.add(f"running pods keep their {keys[0]}, since their rules name no other: {{}}", workload.title)
            workload.narrow(suitable, f"none that is left has its {keys[0]}", notes)


def _named(pod: PodSpec, keys: Sequence[str]) -> set[str]:
    requirements = (each for selector in pod.node_selectors for term in selector for each in term)
    return {value for each in requirements if each.key in keys and each.operator == "In" for value in each.values}
