"""What a pod requests, by the scheduler's arithmetic, after the defaults that the API server would fill in."""

from collections.abc import Iterable, Mapping
from fractions import Fraction
from typing import TypeVar

from bnp.kubernetes.parsing.fields import Field
from bnp.kubernetes.parsing.objects import Objects
from bnp.kubernetes.parsing.quantities import Quantities, quantities, rounded

Requests = dict[str, int]
"""CPU in millicores, and every other resource in its own unit."""
Recommendation = dict[str, Quantities]
"""By the name of a container: the requests that a VerticalPodAutoscaler gives it."""
_READ_IN_CONTAINERS = ("name", "restartPolicy", "resources", "allocatedResources")
Number = TypeVar("Number", int, Fraction)


def total(parts: Iterable[Mapping[str, Number]]) -> dict[str, Number]:
    sums: dict[str, Number] = {}
    for part in parts:
        for name, amount in part.items():
            sums[name] = sums[name] + amount if name in sums else amount
    return sums


def largest(parts: Iterable[Mapping[str, Number]]) -> dict[str, Number]:
    most: dict[str, Number] = {}
    for part in parts:
        for name, amount in part.items():
            if name not in most or amount > most[name]:
                most[name] = amount
    return most


def default_requests(objects: Objects) -> dict[str, Quantities]:
    """Return what the LimitRanges of each namespace give to a container that names no request and no limit."""
    defaults: dict[str, Quantities] = {}
    for limit_range in objects.of("LimitRange"):
        for limit in limit_range["spec"]["limits"]:
            if limit["type"].text("") == "Container":
                own: Quantities = {}
                for key in ("min", "max", "default", "defaultRequest"):  # each stands in for the next
                    own |= quantities(limit[key])
                # Which of several LimitRanges the server applies is not defined.
                defaults[limit_range.namespace] = largest([own, defaults.get(limit_range.namespace, {})])
    return defaults


def pod_requests(
    spec: Field, status: Field, defaults: Quantities, overhead: Quantities, recommended: Recommendation | None = None
) -> Requests:
    """Return the room that one pod takes, including one of the node's `pods`.

    Containers and sidecars run side by side. Each other init container runs beside the sidecars listed before it.
    """

    def own(container: Field) -> Quantities:
        written = _own(container, defaults)
        return largest([written, recommended.get(container["name"].text(""), {})]) if recommended else written

    resized = _Resize(status)
    sidecars: Quantities = {}
    peaks = []
    for container in spec["initContainers"]:
        if container["restartPolicy"].text("") == "Always":
            sidecars = total([sidecars, resized.held(container, own(container))])
        else:
            peaks.append(total([sidecars, own(container)]))
    steady = total([sidecars, *(resized.held(each, own(each)) for each in spec["containers"])])
    requests = largest([steady, *peaks])
    if spec["resources"]:
        # A pod's limit stands in where no container requests. Huge pages are never overcommitted, so there it rules.
        limits = _pod_level(spec["resources"]["limits"])
        huge = {name: amount for name, amount in limits.items() if name.startswith("hugepages-")}
        requests = limits | requests | huge | _pod_level(spec["resources"]["requests"])
    requests = total([requests, quantities(spec["overhead"]) or overhead])
    return {name: amount for name, amount in rounded(requests).items() if amount} | {"pods": 1}


def requests_key(spec: Field, status: Field) -> str:
    """Return all that `pod_requests` reads, as text. That is quicker than the arithmetic, and replicas share it."""
    lists = (spec["initContainers"], spec["containers"], status["initContainerStatuses"], status["containerStatuses"])
    containers = [[[*map(each.table().get, _READ_IN_CONTAINERS)] for each in listed] for listed in lists]
    reasons = [each["reason"].value for each in status["conditions"] if each.table().get("type") == "PodResizePending"]
    return repr((containers, reasons, spec["resources"].value, spec["overhead"].value))


def _own(container: Field, defaults: Quantities) -> Quantities:
    """A limit without a request is also the request."""
    resources = container["resources"]
    return defaults | quantities(resources["limits"]) | quantities(resources["requests"])


def _pod_level(amounts: Field) -> Quantities:
    given = quantities(amounts).items()
    return {name: amount for name, amount in given if name in ("cpu", "memory") or name.startswith("hugepages-")}


class _Resize:
    """While a running container is resized, it holds the largest of its wanted, allocated and actual requests."""

    def __init__(self, status: Field) -> None:
        listed = (*status["containerStatuses"], *status["initContainerStatuses"])
        self.statuses = {each["name"].text(""): each for each in listed if each["resources"]}
        self.infeasible = bool(self.statuses) and any(
            each["type"].value == "PodResizePending" and each["reason"].value == "Infeasible"
            for each in status["conditions"]
        )

    def held(self, container: Field, wanted: Quantities) -> Quantities:
        if not self.statuses or (status := self.statuses.get(container["name"].text(""))) is None:
            return wanted
        present = [quantities(status["resources"]["requests"]), quantities(status["allocatedResources"])]
        return largest(present if self.infeasible else [wanted, *present])
