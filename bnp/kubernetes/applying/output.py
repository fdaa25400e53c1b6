"""The manifests that make a cluster follow a placement."""

import re
from typing import Any

import yaml

from bnp.io.notices import counted, some, warn
from bnp.kubernetes.applying.draft import InstanceDraft
from bnp.kubernetes.applying.rollout import Rollout, restarts
from bnp.kubernetes.applying.steering import Steered, Steering
from bnp.kubernetes.cluster.plan_marks import Table
from bnp.kubernetes.cluster.workload import Role
from bnp.kubernetes.parsing.notes import Notes
from bnp.kubernetes.parsing.scalars import Unquoted, meaning
from bnp.kubernetes.translate.translation import Translation
from bnp.model import Placement

_LONE_SURROGATE = re.compile("[\ud800-\udfff]")


def placed_workloads(translation: Translation, placement: Placement, *, only_moved: bool = False) -> list[Table]:
    """Return the workloads for a placement that has passed the checker.

    Those that need no steering, such as DaemonSets, come first and as they are, unless the cluster has them already.
    """
    notes, naming = Notes(), translation.naming
    steering, plans = Steering(translation, notes), []
    for workload in translation.cluster.having(Role.MOVABLE, Role.FIXED):
        hosts = placement[naming.application[workload]] or {}
        plan = Steered(workload, [hosts[name] for name in naming.replicas(workload)], [])
        if workload.role is Role.MOVABLE and not (only_moved and plan.stays):
            plan.drafts = steering.steer(workload, plan.nodes)
        plans.append(plan)
    if restarted := [plan.workload for plan in plans if restarts(plan)]:
        pods = counted(sum(len([*filter(None, each.running)]) for each in restarted), "running pod")
        warn(
            f"applying this restarts up to {pods}, of {some(each.title for each in restarted)}. That heeds no "
            "disruption budget, and can leave a service with no ready pod. For a running cluster, use bnp drain"
        )
    Rollout(translation, plans, notes).choose_strategies()
    others = [] if only_moved else [each.source for each in translation.cluster.having(Role.DAEMON, Role.FIXED)]
    drafts = [InstanceDraft(each) for each in others if not (each.is_live or each.owner or each["status"].value)]
    notes.warn()
    return [draft.document() for draft in (*drafts, *(draft for plan in plans for draft in plan.drafts))]


def as_yaml(documents: list[Table]) -> str:
    return yaml.dump_all(
        documents, Dumper=_Dumper, sort_keys=False, allow_unicode=True, width=2**20, explicit_start=True
    )


class _Dumper(getattr(yaml, "CSafeDumper", yaml.SafeDumper)):  # type: ignore[misc]
    def ignore_aliases(self, data: Any) -> bool:
        return True


def _text(dumper: Any, text: str) -> yaml.Node:
    """PyYAML quotes what it would itself misread. kubectl misreads more, such as y and 1e3."""
    text = _LONE_SURROGATE.sub("\ufffd", text)  # as the server does, since JSON can hold one but YAML cannot
    style = "|" if "\n" in text else None if meaning(text) is text else '"'
    return dumper.represent_scalar("tag:yaml.org,2002:str", text, style)


def _unquoted(dumper: Any, text: Unquoted) -> yaml.Node:
    return dumper.represent_scalar(dumper.resolve(yaml.ScalarNode, str(text), (True, False)), str(text))


_Dumper.add_representer(str, _text)
_Dumper.add_representer(Unquoted, _unquoted)
