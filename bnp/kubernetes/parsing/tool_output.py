"""What kubectl, Helm, kustomize and operators leave around the objects that bnp reads."""

import os
import re
from pathlib import Path
from typing import Any

from bnp.errors import InputError
from bnp.io.text import read_text
from bnp.kubernetes.parsing.notes import Notes
from bnp.kubernetes.parsing.syntax import parse
from bnp.model.names import place

HELM_RELEASE = "this is Helm's record of a release. Give bnp the output of helm template or helm get manifest"
_PRELUDE = re.compile(r"(?:(?:Warning: |WARNING: |Pulled: |Digest: |[IWE][0-9]{4} [0-9:.]+ |\S+\.go:[0-9]+: ).*\n)+")
"""Lines that kubectl and Helm print first: warnings, their own logs, and where a chart came from."""
_HELM_HEAD = re.compile(r"^NAME: .*\n+LAST DEPLOYED: ", re.MULTILINE)
_HELM_HEAD_CHARACTERS = 4096
_HELM_SECTION = re.compile(r"^(?:HOOKS|MANIFEST):\r?$", re.MULTILINE)
_HELM_NOTES = re.compile(r"^NOTES:\r?$", re.MULTILINE)
_LOG_START = re.compile(r"^==== START (logs for container .* ====)\r?$", re.MULTILINE)
_KUSTOMIZATIONS = ("kustomization.yaml", "kustomization.yml", "Kustomization")
_CHANGES_NOTHING = {"apiVersion", "kind", "metadata", "resources"}
_KINDS_WITH_PODS = ("CronJob", "ReplicationController", "DeploymentConfig", "HelmRelease", "VirtualMachine")
_NO_PODS = ("PodTemplate", "ControllerRevision", "Scale", "Secret", "ConfigMap", "CustomResourceDefinition")


def without_tool_output(text: str) -> str:
    """Blank out the text that tools print around manifests. Every other line keeps its number."""
    spans = [found.span()] if (found := _PRELUDE.match(text)) else []
    if _HELM_HEAD.search(text, 0, _HELM_HEAD_CHARACTERS):
        spans = _helm_spans(text)
    elif "\n==== START logs " in text:
        spans += _log_spans(text)
    pieces, position = [], 0
    for start, end in spans:
        pieces += [text[position:start], "\n" * text.count("\n", start, end)]
        position = end
    return "".join([*pieces, text[position:]])


def _helm_spans(text: str) -> list[tuple[int, int]]:
    """`helm install --dry-run` and `helm get all` print a head, the hooks, the manifest and the chart's notes."""
    notes = found.start() if (found := _HELM_NOTES.search(text)) else len(text)
    if not (sections := [each.span() for each in _HELM_SECTION.finditer(text, 0, notes)]):
        raise InputError(HELM_RELEASE)
    return [(0, sections[0][1]), *sections[1:], (notes, len(text))]


def _log_spans(text: str) -> list[tuple[int, int]]:
    """`kubectl cluster-info dump` prints each container's log between its lists. A log need not end its last line."""
    spans, position = [], 0
    while start := _LOG_START.search(text, position):
        closing = f"==== END {start[1]}"
        position = len(text) if (end := text.find(closing, start.end())) < 0 else end + len(closing)
        spans.append((start.start(), position))
    return spans


def check_kustomizations(path: Path, files: list[Path], notes: Notes) -> list[Path]:
    """Return the files but for kustomizations. One that changes its manifests is an error, since bnp cannot render."""
    beside = [folder / name for folder in dict.fromkeys(file.parent for file in files) for name in _KUSTOMIZATIONS]
    for file in filter(os.path.isfile, beside) if os.path.isdir(path) else files:
        if file.name in _KUSTOMIZATIONS:
            with place(file):
                keys = {key for each in parse(read_text(file)) if type(each) is dict for key in each}
            advice = f"Render the folder first, and give bnp the output: kubectl kustomize {file.parent}"
            if not keys <= _CHANGES_NOTHING or file == path:
                raise InputError(f"{file}: bnp does not run kustomize. {advice}")
            notes.add("bnp does not run kustomize, and reads the files as they are. Render {} first", str(file.parent))
    return [file for file in files if file.name not in _KUSTOMIZATIONS]


def makes_pods(kind: str, table: dict[str, Any]) -> bool:
    """Guess whether an object of a kind that is not read stands for pods: it has replicas, or a list of containers."""
    if kind in _NO_PODS:
        return False
    spec = table.get("spec")
    if kind in _KINDS_WITH_PODS or (type(spec) is dict and spec.keys() & {"replicas", "instances", "workloadRef"}):
        return True
    level: list[Any] = [spec, table.get("objects")]
    while level := [each for each in level if type(each) in (dict, list)]:
        if any(type(each) is dict and type(each.get("containers")) is list for each in level):
            return True
        level = [inner for each in level for inner in (each.values() if type(each) is dict else each)]
    return False
