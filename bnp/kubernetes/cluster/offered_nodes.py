"""Offers as Kubernetes sees them: the labels that a bought node has, and its Node object."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from bnp.errors import InputError
from bnp.io.notices import some
from bnp.kubernetes.cluster.nodes import HOSTNAME, REGION, NodeInfo
from bnp.kubernetes.parsing.fields import Field, Source
from bnp.kubernetes.parsing.notes import Notes
from bnp.kubernetes.parsing.objects import Object
from bnp.kubernetes.parsing.price_list import TYPE_LABEL
from bnp.model.amounts import amount_text
from bnp.model.capacity import Offer, taint_parts
from bnp.model.names import quote

_ARCH, _OS = "kubernetes.io/arch", "kubernetes.io/os"
_SHORT_LABELS = {"arch": _ARCH, "architecture": _ARCH, "os": _OS, "region": REGION}
_SHORT_RESOURCES = {"gpu": "nvidia.com/gpu", "gpus": "nvidia.com/gpu", "ram": "memory", "cores": "cpu"}
_ARCHITECTURES = {"x86_64": "amd64", "x86-64": "amd64", "aarch64": "arm64"}
_USUAL_PODS = 110


class NewNode(NamedTuple):
    """A copy of an offer. The offer has the node's labels, but for its hostname."""

    name: str
    offer: Offer


def in_each_zone(
    offers: Sequence[Offer], nodes: Sequence[Mapping[str, str]], price_by: str, zone_by: str, notes: Notes
) -> Iterator[Offer]:
    """Yield each offer with the labels of its nodes, once for each zone that it is in. `nodes` are the labels now."""
    zones = sorted({labels[zone_by] for labels in nodes if zone_by in labels})
    known = {key for labels in nodes for key in labels} | {zone_by}
    for offer in offers:
        offer = _in_cluster_terms(offer, known, zone_by, notes)
        labels = dict(offer.labels)
        labels.setdefault(price_by, labels.pop(TYPE_LABEL, offer.name))
        for key, usual in ((_OS, "linux"), (_ARCH, "amd64"), (REGION, None)):
            present = {each[key] for each in nodes if key in each}
            if key not in labels and (value := min(present) if len(present) == 1 else usual):
                labels[key] = value
                if len(present) > 1:
                    notes.add(f"offers that give no {key} are taken to have {value}: {{}}", offer.name)
        for zone in zones if zones and zone_by not in labels else [None]:
            yield replace(offer, labels=labels if zone is None else {**labels, zone_by: zone})


def _in_cluster_terms(offer: Offer, known_labels: set[str], zone_by: str, notes: Notes) -> Offer:
    short = _SHORT_LABELS | {"zone": zone_by}

    def label(key: str) -> str:
        return key if key in known_labels else short.get(key.lower(), key)

    labels, resources = {label(key): value for key, value in offer.labels.items()}, {}
    for key, amount in offer.resources.items():
        if label(key) in known_labels:  # a column of numbers, such as the zones 1, 2 and 3
            labels[label(key)] = amount_text(amount)
        else:
            resources[_SHORT_RESOURCES.get(key.lower(), key)] = amount
    if _ARCH in labels:
        labels[_ARCH] = _ARCHITECTURES.get(labels[_ARCH], labels[_ARCH])
    if lacking := [key for key in ("cpu", "memory") if key not in resources]:
        raise InputError(
            f"offer {quote(offer.name)} gives no {lacking[0]}. It has {some(resources) or 'no resource'}, "
            "and an offer for a cluster needs both cpu and memory"
        )
    if 0 < resources["memory"] < 2**20:
        raise InputError(
            f"offer {quote(offer.name)} has {amount_text(resources['memory'])} bytes of memory. "
            'Give the unit, as in 16Gi or in the heading "memory (GiB)"'
        )
    if math.inf in resources.values():
        raise InputError(f"offer {quote(offer.name)}: in a cluster no resource is unlimited. Give a number")
    if "pods" not in resources:
        resources["pods"] = _USUAL_PODS
        notes.add(f"offers that give no count of pods get the usual {_USUAL_PODS}: {{}}", offer.name)
    return replace(offer, labels=labels, resources=resources)


def node_object(node: NewNode) -> Object:
    offer = node.offer
    allocatable = {key: f"{math.floor(amount * 1000)}m" for key, amount in offer.resources.items()}
    taints = [dict(zip(("key", "value", "effect"), taint_parts(each), strict=True)) for each in offer.taints]
    document = {
        "metadata": {"name": node.name, "labels": {**offer.labels, HOSTNAME: node.name}},
        "spec": {"taints": taints},
        "status": {"allocatable": allocatable},
    }
    return Object("v1", "Node", "", node.name, Field(document, Source(Path(f"offer {offer.name}"), ""), 0))


def is_spot(node: NodeInfo) -> bool:
    """The clouds differ in the label's key, but its value is "spot", or its key ends so and its value is "true"."""
    pairs = ((key.lower(), value.lower()) for key, value in node.labels.items())
    return any(
        value in ("spot", "preemptible") or (key.endswith(("spot", "preemptible")) and value in ("true", "yes"))
        for key, value in pairs
    )
