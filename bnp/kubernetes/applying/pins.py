"""The changes to a pod template that hold its pods to given nodes."""

import hashlib
from collections.abc import Container, Mapping

from bnp.kubernetes.applying.draft import InstanceDraft, put
from bnp.kubernetes.reading.machines import HOSTNAME
from bnp.kubernetes.reading.marks import PLAN, Table, copied
from bnp.kubernetes.reading.terms import PREFERRED, REQUIRED

_AFFINITY = ("spec", "affinity", "nodeAffinity")
_GREATEST_WEIGHT = 100


def digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:8]


def by_name(node: str) -> Table:
    return {"key": "metadata.name", "operator": "In", "values": [node]}


def by_hostname(hostnames: list[str]) -> Table:
    return {"key": HOSTNAME, "operator": "In", "values": hostnames}


def _term(pin: Table, own: Table) -> Table:
    key = "matchExpressions" if pin["key"] == HOSTNAME else "matchFields"
    return copied(own | {key: [*(own.get(key) or ()), pin]})


def require(draft: InstanceDraft, pins: list[Table]) -> None:
    """Allow only the nodes that satisfy one of the pins, as well as the user's own node affinity."""
    given = draft.template["spec"]["affinity"]["nodeAffinity"][REQUIRED]["nodeSelectorTerms"]
    own = [term.table() for term in given if term["matchExpressions"].value or term["matchFields"].value]
    terms = [_term(pin, term) for term in own or [{}] for pin in pins]
    put(draft.template, *_AFFINITY, REQUIRED, "nodeSelectorTerms", value=terms)
    draft.changes["required"] = pins


def prefer(draft: InstanceDraft, counts: Mapping[str, int]) -> None:
    """Draw pods to the nodes that are to get more than the others."""
    least, most = min(counts.values()), max(counts.values())
    added = [
        {"weight": max(1, _GREATEST_WEIGHT * (count - least) // (most - least)), "preference": _term(by_name(node), {})}
        for node, count in counts.items()
        if count > least
    ]
    own = [each.value for each in draft.template["spec"]["affinity"]["nodeAffinity"][PREFERRED]]
    put(draft.template, *_AFFINITY, PREFERRED, value=[*own, *added])
    draft.changes["preferred"] = added


def soften_spread(draft: InstanceDraft, *, one_node: bool) -> None:
    """Turn the user's hard spread constraints that could hold a pinned pod back into preferences.

    The plan keeps them, but the scheduler tests them pod by pod, and counts old pods and the allowed nodes' domains.
    On one node a constraint sees one domain and always passes, unless it is told to look further.
    """
    constraints = {}
    for field in draft.template["spec"]["topologySpreadConstraints"]:
        constraint = field.table()
        if not one_node or field["minDomains"].whole(1) > 1 or field["nodeAffinityPolicy"].value == "Ignore":
            constraint = constraint | _unset(constraint, ["minDomains"]) | {"whenUnsatisfiable": "ScheduleAnyway"}
        # The server takes one hard and one soft constraint for each key.
        constraints[field["topologyKey"].text(), constraint.get("whenUnsatisfiable")] = constraint
    _replace_spread(draft, list(constraints.values()))


def even_out(draft: InstanceDraft, counts: Mapping[str, int]) -> None:
    """Keep the counts on the allowed nodes as close to each other as the planned ones are."""
    label = digest(draft.source.title, sorted(counts.items()))
    put(draft.template, "metadata", "labels", PLAN, value=label)
    constraint: Table = {
        "maxSkew": max(1, max(counts.values()) - min(counts.values())),
        "topologyKey": HOSTNAME,
        "whenUnsatisfiable": "DoNotSchedule",
        "labelSelector": {"matchLabels": {PLAN: label}},
    }
    if draft.source.kind == "Deployment":  # so that a later rollout does not count the pods that it replaces
        constraint["matchLabelKeys"] = ["pod-template-hash"]
    others = []
    for own in draft.template["spec"]["topologySpreadConstraints"]:
        if own["topologyKey"].value == HOSTNAME:
            constraint = constraint | _unset(own.table(), own.table().keys() - constraint.keys())
        else:
            others.append(own.value)
    _replace_spread(draft, [*others, constraint])


def _unset(table: Table, keys: Container[str]) -> Table:
    """kubectl apply keeps a field that is merely left out, unless kubectl apply had set it. A null removes it."""
    return {key: None for key in table if key in keys}


def _replace_spread(draft: InstanceDraft, constraints: list[Table]) -> None:
    if constraints != (before := draft.template["spec"]["topologySpreadConstraints"].value or []):
        draft.changes.setdefault("spread", copied(before))
        put(draft.template, "spec", "topologySpreadConstraints", value=constraints)
