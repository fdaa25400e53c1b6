"""Taints, and the tolerations that lift them."""

from collections.abc import Iterable
from typing import NamedTuple

from bnp.kubernetes.parsing.fields import Field

_EFFECTS = ("NoSchedule", "NoExecute", "PreferNoSchedule")
_OPERATORS = ("Equal", "Exists")


class Taint(NamedTuple):
    key: str
    value: str
    effect: str


class Toleration(NamedTuple):
    """An empty key or effect, and a value of None, match any."""

    key: str
    value: str | None
    effect: str
    expires: bool = False
    """Whether it has `tolerationSeconds`, after which a NoExecute taint evicts the pod all the same."""

    def lifts(self, taint: Taint) -> bool:
        return self.key in ("", taint.key) and self.effect in ("", taint.effect) and self.value in (None, taint.value)


CORDON = Taint("node.kubernetes.io/unschedulable", "", "NoSchedule")
_NODE_DOWN = ("node.kubernetes.io/not-ready", "node.kubernetes.io/unreachable")
_DAEMONS_IGNORE = ("disk-pressure", "memory-pressure", "pid-pressure", "unschedulable")


def default_tolerations(own: tuple[Toleration, ...]) -> tuple[Toleration, ...]:
    """Return what the API server adds to a pod that has no toleration of its own for a node that is down."""
    mentioned = {each.key for each in own if each.effect in ("", "NoExecute")}
    return tuple(Toleration(key, None, "NoExecute") for key in _NODE_DOWN if not mentioned & {"", key})


def daemon_tolerations(host_network: bool) -> tuple[Toleration, ...]:
    """Return what a DaemonSet adds to its pods."""
    keys = (*_DAEMONS_IGNORE, "network-unavailable") if host_network else _DAEMONS_IGNORE
    return (*default_tolerations(()), *(Toleration(f"node.kubernetes.io/{key}", None, "NoSchedule") for key in keys))


def read_taints(field: Field) -> tuple[Taint, ...]:
    return tuple(Taint(each["key"].text(), each["value"].text(""), each["effect"].choice(_EFFECTS)) for each in field)


def read_tolerations(field: Field) -> tuple[Toleration, ...]:
    """A toleration with an operator from a newer Kubernetes, such as Gt, is left out, so it lifts no taint."""
    return tuple(
        Toleration(
            each["key"].text(""),
            None if operator == "Exists" else each["value"].text(""),
            each["effect"].choice((*_EFFECTS, ""), ""),
            each["tolerationSeconds"].value is not None,
        )
        for each in field
        if (operator := each["operator"].choice(_OPERATORS, "Equal")) in _OPERATORS
    )


def tolerates(tolerations: Iterable[Toleration], taint: Taint) -> bool:
    return taint.effect == "PreferNoSchedule" or any(toleration.lifts(taint) for toleration in tolerations)
