"""The marks by which operators protect pods and nodes from autoscalers and deschedulers. bnp heeds them all."""

from collections.abc import Mapping

from bnp.kubernetes.parsing.fields import Field

SAFE_TO_EVICT = "cluster-autoscaler.kubernetes.io/safe-to-evict"

Marks = Mapping[str, str | None]
"""Annotations or labels, each with the one value at which it does not protect, or None if any value protects."""
POD_MARKS: Marks = {
    SAFE_TO_EVICT: "true",
    "karpenter.sh/do-not-disrupt": "false",
    "karpenter.sh/do-not-evict": "false",
    "descheduler.alpha.kubernetes.io/prefer-no-eviction": None,
    "beta.evictor.cast.ai/eviction-disabled": "false",
    "autoscaling.cast.ai/removal-disabled": "false",
    "spotinst.io/restrict-scale-down": "false",
}
NODE_MARKS: Marks = {
    "cluster-autoscaler.kubernetes.io/scale-down-disabled": "false",
    "karpenter.sh/do-not-disrupt": "false",
    "karpenter.sh/do-not-consolidate": "false",
    "beta.evictor.cast.ai/eviction-disabled": "false",
    "autoscaling.cast.ai/removal-disabled-until": None,
    "autoscaling.cast.ai/removal-disabled": "false",
    "spotinst.io/restrict-scale-down": "false",
}


def mark_on(holder: Field, marks: Marks) -> str | None:
    """Return the mark that protects an object or a template, as `key` or `key=value`.

    Any value but the one that lifts a mark counts, such as a duration or `on-completion`. So does a mark that
    stands among the labels where its tool wants an annotation: what the operator meant is plain.
    """
    for kind in ("annotations", "labels"):
        table = holder["metadata"][kind].table()
        for key in sorted(marks.keys() & table.keys()):
            if (value := str(table[key]).lower()) != marks[key]:
                return f"{key}=false" if value == "false" else key
    return None
