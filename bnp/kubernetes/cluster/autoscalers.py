"""HorizontalPodAutoscalers, which own the number of a workload's replicas."""

from typing import NamedTuple

from bnp.kubernetes.parsing.objects import Objects


class Autoscaler(NamedTuple):
    title: str
    least: int
    most: int

    def bounded(self, replicas: int) -> int:
        """Return what the autoscaler makes of a number of replicas. It leaves a workload alone that is scaled to 0."""
        return replicas and max(self.least, min(replicas, self.most))


def read_autoscalers(objects: Objects) -> dict[str, Autoscaler]:
    """Return the autoscalers by the title of the workload that each scales."""
    autoscalers = {}
    for found in objects.of("HorizontalPodAutoscaler"):
        spec, target = found["spec"], found["spec"]["scaleTargetRef"]
        least = spec["minReplicas"].whole(1)
        title = f"{target['kind'].text('')} {found.namespace}/{target['name'].text('')}"
        autoscalers[title] = Autoscaler(found.title, least, spec["maxReplicas"].whole(2**31))
    return autoscalers
