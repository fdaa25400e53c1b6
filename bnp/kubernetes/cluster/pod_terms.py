"""The rules of a pod that concern other pods: affinity terms, topology spread constraints, host ports and disks."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from bnp.kubernetes.cluster.selectors import LabelRequirement, Selector, label_selector
from bnp.kubernetes.parsing.fields import Field

REQUIRED = "requiredDuringSchedulingIgnoredDuringExecution"
PREFERRED = "preferredDuringSchedulingIgnoredDuringExecution"
PER_POD_LABELS = (
    "statefulset.kubernetes.io/pod-name",
    "apps.kubernetes.io/pod-index",
    "batch.kubernetes.io/job-completion-index",
)
_POLICIES = ("Honor", "Ignore")
_ANY_ADDRESS = "0.0.0.0"


class Term(NamedTuple):
    """The pods that `selector` picks in `namespaces` and in those that `namespace_selector` picks."""

    selector: Selector | None
    namespaces: tuple[str, ...]
    namespace_selector: Selector | None
    key: str


class SpreadConstraint(NamedTuple):
    """A hard topology spread constraint."""

    term: Term
    max_skew: int
    min_domains: int
    honours_affinity: bool
    honours_taints: bool


class HostPort(NamedTuple):
    protocol: str
    port: int
    address: str

    def clashes(self, other: "HostPort") -> bool:
        addresses = {self.address, other.address}
        return self[:2] == other[:2] and (len(addresses) == 1 or _ANY_ADDRESS in addresses)


class Disk(NamedTuple):
    """A disk that a pod names itself, without a claim. A node mounts it for one pod, or for several that only read."""

    identity: tuple[str, ...]
    read_only: bool

    def clashes(self, other: "Disk") -> bool:
        return self.identity == other.identity and not (self.read_only and other.read_only)


def affinity_terms(affinity: Field, namespace: str, labels: Mapping[str, str]) -> Iterator[Term]:
    """Read the required terms of `podAffinity` or `podAntiAffinity`."""
    return (_term(field, namespace, labels) for field in affinity[REQUIRED])


def preferences(spec: Field, namespace: str, labels: Mapping[str, str]) -> Iterator[Term]:
    """Read which pods a pod would rather keep away from: by preferred anti-affinity, or a ScheduleAnyway spread."""
    for field in spec["affinity"]["podAntiAffinity"][PREFERRED]:
        if field["podAffinityTerm"]["topologyKey"].text(""):
            yield _term(field["podAffinityTerm"], namespace, labels)
    for field in spec["topologySpreadConstraints"]:
        if field["whenUnsatisfiable"].value == "ScheduleAnyway":
            yield Term(_selector(field, labels) or None, (namespace,), None, field["topologyKey"].text())


def _term(field: Field, namespace: str, labels: Mapping[str, str]) -> Term:
    namespaces = tuple(each.text() for each in field["namespaces"])
    by_label = label_selector(field["namespaceSelector"])
    if not namespaces and by_label is None:
        namespaces = (namespace,)
    return Term(_selector(field, labels), namespaces, by_label, field["topologyKey"].text())


def spread_constraints(constraints: Field, namespace: str, labels: Mapping[str, str]) -> Iterator[SpreadConstraint]:
    for field in constraints:
        if field["whenUnsatisfiable"].choice(("DoNotSchedule", "ScheduleAnyway"), "DoNotSchedule") != "ScheduleAnyway":
            yield SpreadConstraint(
                # Here, unlike in an affinity term, an empty selector counts no pod.
                Term(_selector(field, labels) or None, (namespace,), None, field["topologyKey"].text()),
                field["maxSkew"].whole(least=1),
                field["minDomains"].whole(1, least=1),
                field["nodeAffinityPolicy"].choice(_POLICIES, "Honor") == "Honor",
                field["nodeTaintsPolicy"].choice(_POLICIES, "Ignore") == "Honor",
            )


def _selector(field: Field, labels: Mapping[str, str]) -> Selector | None:
    selector = label_selector(field["labelSelector"])
    own = [
        LabelRequirement(key, operator, (labels[key],))
        for name, operator in (("matchLabelKeys", "In"), ("mismatchLabelKeys", "NotIn"))
        for key in (each.text() for each in field[name])
        if key in labels
    ]
    return None if selector is None else (*selector, *own)


def host_ports(spec: Field) -> Iterator[HostPort]:
    """With `hostNetwork` every container port is a host port. Init containers count only if they keep running."""
    sidecars = (each for each in spec["initContainers"] if each["restartPolicy"].text("") == "Always")
    for container in (*spec["containers"], *sidecars):
        for port in container["ports"]:
            number = port["hostPort"].whole(0) or (port["containerPort"].whole() if spec["hostNetwork"].flag() else 0)
            if number:
                yield HostPort(port["protocol"].text("TCP"), number, port["hostIP"].text(_ANY_ADDRESS))


def disks(spec: Field) -> Iterator[Disk]:
    """Read the kinds of volume that the scheduler keeps apart. An EBS volume is never shared, even to read."""
    for volume in spec["volumes"]:
        if disk := volume["iscsi"]:
            yield Disk(("iscsi", disk["iqn"].text("")), disk["readOnly"].flag())
        elif disk := volume["gcePersistentDisk"]:
            yield Disk(("gce", disk["pdName"].text("")), disk["readOnly"].flag())
        elif disk := volume["awsElasticBlockStore"]:
            yield Disk(("ebs", disk["volumeID"].text("")), read_only=False)
        elif disk := volume["rbd"]:
            image = disk["pool"].text("rbd"), disk["image"].text("")
            yield from (Disk(("rbd", each.text(""), *image), disk["readOnly"].flag()) for each in disk["monitors"])
