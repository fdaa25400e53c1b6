"""The least change to each workload after which the stock scheduler puts the planned count on each planned node.

Replicas share a template. Node affinity is enough for one node, and with a spread constraint for equal counts. For
unequal counts a Deployment is split into one for each node.
"""

import json
import re
from collections import Counter
from dataclasses import dataclass

from bnp.kubernetes.applying import pins
from bnp.kubernetes.applying.draft import LAST_APPLIED, InstanceDraft, put
from bnp.kubernetes.cluster.nodes import HOSTNAME
from bnp.kubernetes.cluster.plan_marks import PART, RETIRED, discard, is_part
from bnp.kubernetes.cluster.selectors import NODE_NAME
from bnp.kubernetes.cluster.workload import Workload
from bnp.kubernetes.parsing.notes import Notes
from bnp.kubernetes.parsing.objects import Object
from bnp.kubernetes.translate.translation import Translation

_SHORT_NAME = re.compile(r"[a-z0-9]([-a-z0-9]{0,45}[a-z0-9])?")
"""A name that still fits when a ReplicaSet and a pod have added their suffixes."""


@dataclass(eq=False)
class Steered:
    """A workload with its planned nodes, and the objects that get it there."""

    workload: Workload
    nodes: list[str]
    """By replica."""
    drafts: list[InstanceDraft]

    @property
    def stays(self) -> bool:
        return Counter(self.nodes) == Counter(filter(None, self.workload.current))


class Steering:
    def __init__(self, translation: Translation, notes: Notes) -> None:
        cluster = translation.cluster
        self.node_index, self.conflicts, self.notes = cluster.nodes, translation.relations.conflicts, notes
        self.taken = {(each.namespace, each.name) for each in cluster.objects.of("Deployment", "ReplicaSet")}
        self.autoscaled = cluster.autoscalers

    def steer(self, workload: Workload, nodes: list[str]) -> list[InstanceDraft]:
        source, counts = workload.source, Counter(self.node_index.ordered(nodes))
        if source.owner and source.kind == "Pod":
            self.notes.add("{} cannot be steered: the input lacks the workload that made it", source.title)
            return []
        if workload.pinned:
            if Counter(nodes) != Counter(workload.current):
                self.notes.add("{} is not steered, since that would restart pods that must stay", source.title)
            return []
        if workload.held and workload.current == nodes:
            return []  # a restart would gain nothing, and might swap pods whose volumes we do not know
        if source.owner:
            self.notes.add("{} cannot be steered for good: an owner may undo the change", source.title)
        if source.kind in ("Pod", "Job") and source.is_live:
            self.notes.add("{} cannot be changed in the cluster. Delete it before you apply", source.title)
        is_split = any(map(is_part, workload.objects))
        if source.title in self.autoscaled and not is_split:
            return [self._favour(workload, counts)]
        even = len(set(counts.values())) == 1 and (len(counts) == 1 or self._hostnames(counts) is not None)
        if source.kind in ("Deployment", "ReplicaSet"):
            keeps_old_pods = source.kind == "ReplicaSet" and workload.running  # whatever its template says
            if (not even and not workload.left_out) or keeps_old_pods or is_split:
                return self._split(workload, counts)
        draft = InstanceDraft(source)
        if not self._pin(draft, workload, nodes):
            message = "{} cannot be steered exactly: the pods keep to the planned nodes, but their counts may differ"
            self.notes.add(message + ", and other pods may then lack room", source.title)
        return [draft]

    def _favour(self, workload: Workload, counts: Counter[str]) -> InstanceDraft:
        """Leave an autoscaler its count of replicas, and every node to put further ones on."""
        source, draft = workload.source, InstanceDraft(workload.source)
        pins.prefer(draft, counts)
        self.notes.add("an autoscaler may add pods to {}, so the planned nodes are only preferred", source.title)
        if source.is_live and not _applied_with_replicas(source):
            discard(draft.field, "spec", "replicas")
        elif draft.field["spec"]["replicas"]:
            message = "your manifest of {} sets replicas, so each apply overrules its autoscaler, and this one too"
            self.notes.add(message, source.title)
        return draft

    def _hostnames(self, counts: Counter[str]) -> list[str] | None:
        """Return the values of the hostname label that pick exactly these nodes, one each."""
        nodes = frozenset(counts)
        values = [self.node_index.value(node, HOSTNAME) or "" for node in counts]
        return values if len(set(values)) == len(nodes) and self.node_index.around(nodes, HOSTNAME) == nodes else None

    def _pin(self, draft: InstanceDraft, workload: Workload, nodes: list[str]) -> bool:
        """Hold the pods to their nodes, and tell whether that fixes the count on each."""
        counts = Counter(self.node_index.ordered(nodes))
        hostnames = self._hostnames(counts) if len(counts) > 1 else None
        pins.require(draft, [pins.by_hostname(hostnames)] if hostnames else [pins.by_name(node) for node in counts])
        pins.soften_spread(draft, one_node=len(counts) == 1)
        # Volumes may leave the replicas of a StatefulSet different choices. Unless those overlap, each has its own.
        choices = {allowed & frozenset(counts) for allowed in set(workload.allowed)}
        if workload.held and not workload.is_uniform:
            return len(counts) == 1
        if all(len(choice) == 1 for choice in choices):
            return True
        independent = sum(map(len, choices)) == len(counts)
        once = max(counts.values()) == 1
        if once and (workload, NODE_NAME) in self.conflicts[workload]:
            return independent
        if not hostnames or not (len(choices) == 1 or (once and independent)):
            return False
        pins.even_out(draft, counts)
        if len(set(counts.values())) > 1:
            pins.prefer(draft, {node: count - min(counts.values()) for node, count in counts.items()})
        return len(set(counts.values())) == 1

    def _split(self, workload: Workload, counts: Counter[str]) -> list[InstanceDraft]:
        """A selector cannot be changed, so every part gets a new name, and what ran before is scaled to 0."""
        source = workload.source
        known = {each["spec"]["selector"]["matchLabels"][PART].text(""): each.name for each in workload.objects}
        parts = []
        for node, count in counts.items():
            label = node if _SHORT_NAME.fullmatch(node) else pins.digest(node)
            draft = InstanceDraft(source)
            draft.changes["of"] = source.name
            put(draft.field, "metadata", "name", value=known.get(label) or self._free_name(workload, label))
            put(draft.field, "spec", "replicas", value=count)
            put(draft.field, "spec", "selector", "matchLabels", PART, value=label)
            put(draft.field, "metadata", "labels", PART, value=label)
            put(draft.template, "metadata", "labels", PART, value=label)
            pins.require(draft, [pins.by_name(node)])
            pins.soften_spread(draft, one_node=True)
            parts.append(draft)
        in_use = {draft.name for draft in parts}
        retired = [
            InstanceDraft(each)
            for each in workload.objects
            if each.name not in in_use and (each.is_live or workload.running or is_part(each))
        ]
        for draft in retired:
            put(draft.field, "metadata", "labels", RETIRED, value="true")
            put(draft.field, "spec", "replicas", value=0)
        if not any(map(is_part, workload.objects)):
            whole = "The whole is scaled to 0" if retired else "If the whole already runs, delete it"
            self.notes.add(f"split into one workload for each node: {{}}. {whole}", source.title)
        if source.title in self.autoscaled:
            self.notes.add("the autoscaler of {} does not act on its parts", source.title)
        return [*parts, *retired]

    def _free_name(self, workload: Workload, label: str) -> str:
        namespace, whole = workload.source.namespace, workload.source.name
        name = f"{whole}-{label}"
        while not _SHORT_NAME.fullmatch(name) or (namespace, name) in self.taken:
            name = f"{re.sub('[^a-z0-9]+', '-', whole.lower())[:37].strip('-') or 'part'}-{pins.digest(name)}"
        self.taken.add((namespace, name))
        return name


def _applied_with_replicas(source: Object) -> bool:
    """Whether kubectl apply has set the count. It would then take leaving it out for a wish to have one replica."""
    try:
        return "replicas" in json.loads(source["metadata"]["annotations"][LAST_APPLIED].value)["spec"]
    except (TypeError, ValueError, KeyError, RecursionError):
        return False
