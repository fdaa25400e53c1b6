"""The rules of a pod that concern other pods: affinity terms, topology spread constraints and host ports."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from bnp.kubernetes.reading.fields import Field
from bnp.kubernetes.reading.selectors import LabelRequirement, Selector, label_selector

REQUIRED = "requiredDuringSchedulingIgnoredDuringExecution"
PREFERRED = "preferredDuringSchedulingIgnoredDuringExecution"
_POLICIES = ("Honor", "Ignore")
_ANY_ADDRESS = "0.0.0.0"


class Term(NamedTuple):
    """The pods that `selector` picks in `namespaces` and in those that `namespace_selector` picks."""

    selector: Selector | None
    namespaces: tuple[str, ...]
    namespace_selector: Selector | None
    key: str


class SkewLimit(NamedTuple):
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


def affinity_terms(affinity: Field, namespace: str, labels: Mapping[str, str]) -> Iterator[Term]:
    """Read the required terms of `podAffinity` or `podAntiAffinity`."""
    for field in affinity[REQUIRED]:
        namespaces = tuple(each.text() for each in field["namespaces"])
        by_label = label_selector(field["namespaceSelector"])
        if not namespaces and by_label is None:
            namespaces = (namespace,)
        yield Term(_selector(field, labels), namespaces, by_label, field["topologyKey"].text())


def skew_limits(constraints: Field, namespace: str, labels: Mapping[str, str]) -> Iterator[SkewLimit]:
    for field in constraints:
        if field["whenUnsatisfiable"].choice(("DoNotSchedule", "ScheduleAnyway"), "DoNotSchedule") == "DoNotSchedule":
            yield SkewLimit(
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
