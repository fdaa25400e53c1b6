"""HorizontalPodAutoscalers, which set the number of replicas, and VerticalPodAutoscalers, which set their requests."""

from typing import NamedTuple

from bnp.kubernetes.cluster.requests import Recommendation, largest
from bnp.kubernetes.parsing.fields import Field
from bnp.kubernetes.parsing.objects import Object, Objects
from bnp.kubernetes.parsing.quantities import quantities


class Autoscaler(NamedTuple):
    title: str
    least: int
    most: int

    def bounded(self, replicas: int) -> int:
        """Return what the autoscaler makes of a number of replicas. It leaves a workload alone that is scaled to 0."""
        return replicas and max(self.least, min(replicas, self.most))


def read_autoscalers(objects: Objects) -> dict[str, Autoscaler]:
    """Return the HorizontalPodAutoscalers by the title of the workload that each scales."""
    autoscalers = {}
    for found in objects.of("HorizontalPodAutoscaler"):
        spec = found["spec"]
        autoscaler = Autoscaler(found.title, spec["minReplicas"].whole(1), spec["maxReplicas"].whole(2**31))
        autoscalers[_target(found, spec["scaleTargetRef"])] = autoscaler
    return autoscalers


def read_recommendations(objects: Objects) -> dict[str, Recommendation]:
    """Return what the VerticalPodAutoscalers will request for new pods, by the title of their workload."""
    recommendations: dict[str, Recommendation] = {}
    for found in objects.of("VerticalPodAutoscaler"):
        if found["spec"]["updatePolicy"]["updateMode"].value not in ("Off", False):  # unquoted, YAML reads Off as false
            by_container = recommendations.setdefault(_target(found, found["spec"]["targetRef"]), {})
            for each in found["status"]["recommendation"]["containerRecommendations"]:
                name = each["containerName"].text("")
                by_container[name] = largest([by_container.get(name, {}), quantities(each["target"])])
    return recommendations


def target_titles(source: Object) -> list[str]:
    """Return what an autoscaler may name to act on a workload: the workload, or its owner, such as an Argo Rollout."""
    owner = source.owner
    return [source.title, *([f"{owner[0]} {source.namespace}/{owner[1]}"] if owner else [])]


def _target(autoscaler: Object, reference: Field) -> str:
    return f"{reference['kind'].text('')} {autoscaler.namespace}/{reference['name'].text('')}"
