"""The waves and the dump as calls of the functions in template/. Every name is a quoted argument of such a call."""

import hashlib
import re
import shlex
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from importlib.resources import files

from bnp.io.notices import counted
from bnp.kubernetes.applying.drain.landing import Landing
from bnp.kubernetes.applying.drain.occupancy import spreads_by_taints
from bnp.kubernetes.applying.drain.order import find_order
from bnp.kubernetes.applying.drain.transfers import Difference
from bnp.kubernetes.applying.drain.waves import EvictionStep, at_once, in_waves
from bnp.kubernetes.cluster.nodes import HOSTNAME, REGION, ZONE
from bnp.kubernetes.cluster.protection import NODE_MARKS, POD_MARKS
from bnp.kubernetes.cluster.selectors import node_selector
from bnp.kubernetes.cluster.taints import CORDON, read_taints
from bnp.kubernetes.cluster.workload import readiness
from bnp.kubernetes.parsing.notes import Notes
from bnp.kubernetes.parsing.objects import Object
from bnp.kubernetes.plan.live_pods import LivePod
from bnp.kubernetes.translate.translation import Translation
from bnp.model import Placement
from bnp.version import VERSION

_WIDTH = 120
_TEMPLATE = (
    "header",
    "plan",
    "kubectl",
    "cordons",
    "comparing",
    "footprints",
    "replacement",
    "checks",
    "moving",
    "main",
)
"""The files of template/, in the order in which they make up the script."""
_PLACEHOLDER = re.compile(r"(?:  : )?@([A-Z]+)@")


@dataclass(frozen=True)
class DrainScript:
    text: str
    summary: str
    """Such as "empties 2 nodes with 5 evictions in 1 wave"."""


def drain_script(translation: Translation, placement: Placement, *, steer_all: bool = False) -> DrainScript:
    """Return the script for a placement that has passed the checker, or raise an error that says why none is safe.

    With `steer_all`, even a pod that has room on every node goes to its planned one.
    """
    notes = Notes()
    difference = Difference(translation, placement, notes)
    order, landing = find_order(difference), Landing(difference, steer_all=steer_all)
    waves = in_waves(difference, landing, order)
    notes.warn()
    summary = (
        f"empties {counted(len(difference.drained), 'node')} with {counted(len(order), 'eviction')}"
        f" in {counted(len(waves), 'wave')}"
    )
    parts = {"PLAN": _body(_plan(difference, landing, waves)), "DUMP": _body(_dump(difference, landing))}
    parts["RUN"] = hashlib.sha256("".join(parts.values()).encode()).hexdigest()[:12]
    parts |= {"SUMMARY": f"This script {summary}.", "VERSION": VERSION}
    for name, marks in (("PODMARKS", POD_MARKS), ("NODEMARKS", NODE_MARKS)):
        parts[name] = "\n    ".join(f'"{key}"' for key in marks)
    folder = files(__package__) / "template"
    template = "\n".join((folder / f"{name}.sh").read_text(encoding="utf-8") for name in _TEMPLATE)
    return DrainScript(_PLACEHOLDER.sub(lambda match: parts[match[1]], template), summary)


def _body(lines: Iterable[str]) -> str:
    return "\n".join(f"  {line}".rstrip() for line in lines)


def _call(function: str, *arguments: object, wrap: bool = False) -> str:
    words = [shlex.quote(str(each)) for each in arguments]
    lines, indent = [function], " " * (len(function) - len(function.lstrip()) + 6)
    for word in words:
        if wrap and len(lines[-1]) + len(word) > _WIDTH - 5:
            lines.append(indent + word)
        else:
            lines[-1] += f" {word}"
    return " \\\n".join(lines)


def _plan(difference: Difference, landing: Landing, waves: list[list[EvictionStep]]) -> Iterator[str]:
    ordered = difference.cluster.nodes.ordered
    yield _call("empty", *difference.drained, wrap=True)
    for number, steps in enumerate(waves, 1):
        yield from ("", f"wave  # {number}")
        closed: set[str] = set()
        for step in steps:  # a cordon stays until its node is wanted, which spares the calls to lift and set it again
            yield "  late_step" if step.late else "  step"
            for function, nodes in (("    cordon", step.closed - closed), ("    uncordon", step.targets & closed)):
                if nodes:
                    yield _call(function, *ordered(nodes), wrap=True)
            if any(spreads_by_taints(move.workload) for move in step.moves):
                yield "    await_taints"
            closed = (closed | step.closed) - step.targets
            for move in step.moves:
                pod = move.pod
                target, *witness = ("anywhere", move.target) if move.workload in landing.unsteered else (move.target,)
                yield _call("    move", f"{pod.namespace}/{pod.name}", pod.node, target, _owner(pod), *witness)


def _owner(pod: LivePod) -> str:
    """Return what the script counts a pod under, which its replacement shares."""
    kind, name = pod.source.owner or ("Pod", pod.name)
    return f"{pod.namespace}/{kind}/{name}"


def _dump(difference: Difference, landing: Landing) -> Iterator[str]:
    watched = _watched_labels(difference)
    yield _call("waivers", *(f"{key}={value}" for key, value in {**POD_MARKS, **NODE_MARKS}.items()), wrap=True)
    yield _call("watch_labels", *sorted(watched), wrap=True)
    uses = Counter(label for pod in difference.pods for label in pod.labels.items())
    for workload in dict.fromkeys(each.workload for each in difference.transfers):
        pods, source = difference.running[workload], workload.source
        ready = sum(pod.ready for pod in pods)
        least = 0 if len(pods) == 1 else max(1, ready - at_once(workload, len(pods)))
        labels = [each for each in source["spec"]["selector"]["matchLabels"].texts().items() if each[1]]
        label = "=".join(min(labels, key=uses.__getitem__, default=()))
        yield _call("workload", _owner(pods[0]), len(pods), ready, least, label)
        smallest, largest = landing.least_requests[workload], workload.pod.requests
        ranges = (f"{name}={smallest.get(name, 0)}..{largest.get(name, 0)}" for name in ("cpu", "memory"))
        yield _call("  requesting", _owner(pods[0]), *ranges)
        if workload in landing.preempting:
            yield _call("  may_preempt", _owner(pods[0]))
        if uid := source["metadata"]["uid"].text(""):
            version = f"{uid}/{source['metadata']['generation'].whole(1)}"
            yield _call("  version", source.kind, f"{source.namespace}/{source.name}", version)
    owners = defaultdict(list)
    for pod in difference.pods:
        owners[pod.node].append(_owner(pod))
    if owners[""]:
        yield _call("pending", *sorted(owners[""]), wrap=True)
    for node in difference.cluster.objects.of("Node"):
        yield _call("node", node.name, *_facts(node, watched), wrap=True)
        yield _call("  runs", node.name, *sorted(owners[node.name]), wrap=True)


def _watched_labels(difference: Difference) -> set[str]:
    """Return the keys of the node labels that decide where the replacements may go."""
    keys = {HOSTNAME, ZONE, REGION}
    volumes = difference.cluster.objects.of("PersistentVolume")
    selectors = [node_selector(each["spec"]["nodeAffinity"]["required"]) for each in volumes]
    for pod in (each.workload.pod for each in difference.transfers):
        selectors += pod.node_selectors
        keys.update(
            term.key for term in (*pod.affinity, *pod.anti_affinity, *(each.term for each in pod.spread_constraints))
        )
    keys.update(requirement.key for selector in selectors for term in selector for requirement in term)
    return {key for key in keys if difference.cluster.nodes.having(key) and " " not in key}


def _facts(node: Object, watched: set[str]) -> Iterator[str]:
    """Yield the words that the script's NODE_LINES gives for a node that has not changed."""
    yield "cordoned" if node["spec"]["unschedulable"].flag() else "open"
    if uid := node["metadata"]["uid"].text(""):
        yield f"uid={uid}"
    yield from (
        f"ready={each['status'].text('')}" for each in node["status"]["conditions"] if each["type"].value == "Ready"
    )
    yield from (f"{name}={amount}" for name, amount in sorted(node["status"]["allocatable"].table().items()))
    for taint in () if readiness(node) is False else read_taints(node["spec"]["taints"]):
        if taint.effect != "PreferNoSchedule" and taint.key != CORDON.key:
            yield f"taint:{taint.key}={taint.value}:{taint.effect}"
    labels = node["metadata"]["labels"].texts()
    yield from (f"label:{key}={labels[key]}" for key in sorted(watched & labels.keys()))
