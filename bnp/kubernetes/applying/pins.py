"""The changes to a pod template that hold its pods to given nodes."""

import hashlib
from collections.abc import Mapping

from bnp.kubernetes.applying.draft import InstanceDraft, put
from bnp.kubernetes.cluster.nodes import HOSTNAME
from bnp.kubernetes.cluster.plan_marks import PLAN, Table, copied
from bnp.kubernetes.cluster.pod_terms import PREFERRED, REQUIRED

_AFFINITY = ("spec", "affinity", "nodeAffinity")
_GREATEST_WEIGHT = 100
_ANY_SKEW = 1_000_000
_SPREAD_DEFAULTS = {"minDomains": 1, "nodeAffinityPolicy": "Honor", "nodeTaintsPolicy": "Ignore", "matchLabelKeys": []}
"""kubectl apply keeps a field that someone else has set and we merely leave out. So we overwrite it."""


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
    """Draw pods to the nodes, the more strongly the higher their counts."""
    most = max(counts.values())
    added = [
        {"weight": max(1, _GREATEST_WEIGHT * count // most), "preference": _term(by_name(node), {})}
        for node, count in counts.items()
        if count
    ]
    own = [each.value for each in draft.template["spec"]["affinity"]["nodeAffinity"][PREFERRED]]
    put(draft.template, *_AFFINITY, PREFERRED, value=[*own, *added])
    draft.changes["preferred"] = added


def soften_spread(draft: InstanceDraft, *, one_node: bool) -> None:
    """Lift the limit of the user's hard spread constraints that could hold a pinned pod back.

    The plan keeps them, but the scheduler tests them pod by pod, and counts old pods and the allowed nodes' domains.
    On one node a constraint sees one domain and always passes, unless it is told to look further. A constraint stays
    `DoNotSchedule`, since a server-side apply would take any other for a second one, and keep both.
    """
    constraints = []
    for field in draft.template["spec"]["topologySpreadConstraints"]:
        sees_more = not one_node or field["minDomains"].whole(1) > 1 or field["nodeAffinityPolicy"].value == "Ignore"
        binds = sees_more and field["whenUnsatisfiable"].value != "ScheduleAnyway"
        constraints.append(field.table() | ({"maxSkew": _ANY_SKEW} if binds else {}))
    _replace_spread(draft, constraints)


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
            constraint = {key: value for key, value in _SPREAD_DEFAULTS.items() if own[key]} | constraint
        else:
            others.append(own.value)
    _replace_spread(draft, [*others, constraint])


def _replace_spread(draft: InstanceDraft, constraints: list[Table]) -> None:
    if constraints != (before := draft.template["spec"]["topologySpreadConstraints"].value or []):
        draft.changes.setdefault("spread", copied(before))
        put(draft.template, "spec", "topologySpreadConstraints", value=constraints)
