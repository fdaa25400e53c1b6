"""ResourceQuotas that would refuse a pod's replacement.

The replacement is created while the evicted pod is still terminating, and both count. So a quota needs room for one
pod more.
"""

from collections import defaultdict

from bnp.kubernetes.cluster.requests import Requests, total
from bnp.kubernetes.cluster.selectors import LabelRequirement
from bnp.kubernetes.parsing.objects import Object, Objects
from bnp.kubernetes.parsing.quantities import quantities, rounded

_MILLI = 1000


class Quotas:
    def __init__(self, objects: Objects) -> None:
        self._by_namespace: dict[str, list[Object]] = defaultdict(list)
        for quota in objects.of("ResourceQuota"):
            self._by_namespace[quota.namespace].append(quota)

    def refusal(self, pod: Object, requests: Requests) -> str | None:
        """Say which quota lacks room for a pod like this one, with these requests."""
        for quota in self._by_namespace.get(pod.namespace, ()):
            if _covers(quota, pod):
                used, needed = quantities(quota["status"]["used"]), _usage(pod, requests)
                for name, hard in quantities(quota["spec"]["hard"]).items():
                    scale = _MILLI if name.endswith(".cpu") or name == "cpu" else 1
                    if needed.get(name) and needed[name] > (hard - used.get(name, 0)) * scale:
                        return f"the ResourceQuota {quota.name} has no {name} left for its replacement"
        return None


def _usage(pod: Object, requests: Requests) -> Requests:
    """Return what a pod counts for, under the names that a quota uses. Adding up all limits errs on the safe side."""
    spec = pod["spec"]
    containers = (*spec["containers"], *spec["initContainers"])
    limits = total(quantities(each["resources"]["limits"]) for each in containers)
    limits = total([limits | quantities(spec["resources"]["limits"]), quantities(spec["overhead"])])
    return {
        **requests,
        "count/pods": 1,
        **{f"requests.{name}": amount for name, amount in requests.items()},
        **{f"limits.{name}": amount for name, amount in rounded(limits).items()},
    }


def _covers(quota: Object, pod: Object) -> bool:
    """A scope that is not known here is taken to cover the pod."""
    spec = pod["spec"]
    containers = (spec, *spec["containers"], *spec["initContainers"])
    amounts = (each["resources"][key].table() for each in containers for key in ("requests", "limits"))
    is_best_effort = not any(each.keys() & {"cpu", "memory"} for each in amounts)
    has_deadline = bool(spec["activeDeadlineSeconds"])
    in_scope = {
        "BestEffort": is_best_effort,
        "NotBestEffort": not is_best_effort,
        "Terminating": has_deadline,
        "NotTerminating": not has_deadline,
    }
    for each in quota["spec"]["scopeSelector"]["matchExpressions"]:
        scope, operator = each["scopeName"].text(""), each["operator"].text("")
        if scope == "PriorityClass" and operator in ("In", "NotIn", "Exists", "DoesNotExist"):
            requirement = LabelRequirement(scope, operator, tuple(value.text("") for value in each["values"]))
            if not requirement.admits(spec["priorityClassName"].text("") or None):
                return False
        elif not in_scope.get(scope, True):
            return False
    return all(in_scope.get(scope.text(""), True) for scope in quota["spec"]["scopes"])
