"""What the scheduler looks at in a pod or a pod template, once the API server has admitted it."""

from collections.abc import Mapping
from dataclasses import dataclass

from bnp.kubernetes.cluster.pod_terms import (
    PREFERRED,
    REQUIRED,
    Disk,
    HostPort,
    SpreadConstraint,
    Term,
    affinity_terms,
    disks,
    host_ports,
    preferences,
    spread_constraints,
)
from bnp.kubernetes.cluster.requests import Recommendation, Requests, default_requests, pod_requests, requests_key
from bnp.kubernetes.cluster.selectors import NodeSelector, equal_to, node_selector
from bnp.kubernetes.cluster.taints import Toleration, default_tolerations, read_tolerations
from bnp.kubernetes.parsing.fields import Field
from bnp.kubernetes.parsing.notes import Notes
from bnp.kubernetes.parsing.objects import Object, Objects
from bnp.kubernetes.parsing.quantities import quantities


@dataclass(frozen=True)
class PodSpec:
    labels: Mapping[str, str]
    requests: Requests
    node_selectors: tuple[NodeSelector, ...]
    """All of them must hold."""
    tolerations: tuple[Toleration, ...]
    affinity: tuple[Term, ...]
    anti_affinity: tuple[Term, ...]
    spread_constraints: tuple[SpreadConstraint, ...]
    host_ports: tuple[HostPort, ...]
    disks: tuple[Disk, ...]
    preferences: tuple[Term, ...]
    """The pods that it would rather keep away from."""


class PodReader:
    """Reads pods with the LimitRanges and RuntimeClasses of the input applied."""

    def __init__(self, objects: Objects) -> None:
        self._objects = objects
        self._defaults = default_requests(objects)
        self._admitted: dict[str, Requests] = {}

    def requests(self, pod: Object) -> Requests:
        """Return the requests of a pod that has been admitted, to which no default applies any more."""
        spec, status = pod["spec"], pod["status"]
        if (key := requests_key(spec, status)) not in self._admitted:
            self._admitted[key] = pod_requests(spec, status, {}, {})
        return self._admitted[key]

    def recommended_requests(self, pod: Field, namespace: str, recommendation: Recommendation) -> Requests:
        """Return the requests of a pod or a template, with each container raised to what is recommended for it."""
        return pod_requests(pod["spec"], pod["status"], self._defaults.get(namespace, {}), {}, recommendation)

    def read(self, owner: Object, template: Field, implied_labels: Mapping[str, str]) -> PodSpec:
        """Read a pod, or the template of its owner, whose controller adds `implied_labels`."""
        spec, namespace = template["spec"], owner.namespace
        if not spec:
            raise spec.error("it is missing")
        labels = {**implied_labels, **template["metadata"]["labels"].texts()}
        runtime_class = self._objects.get("RuntimeClass", "", spec["runtimeClassName"].text(""))
        runtime = runtime_class.field if runtime_class else Field(None, spec, "runtimeClassName")
        selectors: list[NodeSelector] = []
        if wanted := runtime["scheduling"]["nodeSelector"].texts() | spec["nodeSelector"].texts():
            selectors.append((equal_to(wanted),))
        if required := spec["affinity"]["nodeAffinity"][REQUIRED]:
            selectors.append(node_selector(required))
        tolerations = read_tolerations(spec["tolerations"]) + read_tolerations(runtime["scheduling"]["tolerations"])
        defaults = {} if owner.kind == "Pod" and owner.is_live else self._defaults.get(namespace, {})
        return PodSpec(
            labels,
            pod_requests(spec, template["status"], defaults, quantities(runtime["overhead"]["podFixed"])),
            tuple(selectors),
            tolerations + default_tolerations(tolerations),
            tuple(affinity_terms(spec["affinity"]["podAffinity"], namespace, labels)),
            tuple(affinity_terms(spec["affinity"]["podAntiAffinity"], namespace, labels)),
            tuple(spread_constraints(spec["topologySpreadConstraints"], namespace, labels)),
            tuple(host_ports(spec)),
            tuple(disks(spec)),
            tuple(preferences(spec, namespace, labels)),
        )


def note_what_is_not_read(spec: Field, title: str, notes: Notes, *, is_running: bool) -> None:
    soft_spread = (each["whenUnsatisfiable"].value == "ScheduleAnyway" for each in spec["topologySpreadConstraints"])
    attracted = any(spec["affinity"][kind][PREFERRED].value for kind in ("nodeAffinity", "podAffinity"))
    if is_running and attracted:
        notes.add("preferred node affinity and pod affinity play no part in the plan: {}", title)
    elif not is_running and (attracted or spec["affinity"]["podAntiAffinity"][PREFERRED].value or any(soft_spread)):
        notes.add("soft rules (preferred affinity, ScheduleAnyway) play no part for pods that do not run: {}", title)
    if spec["schedulerName"].text("default-scheduler") != "default-scheduler":
        notes.add("another scheduler is named, but the rules of the default one are applied: {}", title)
