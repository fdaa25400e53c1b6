"""Argo Rollouts. A Rollout's pods are replaced by its ReplicaSet, so that ReplicaSet is the workload."""

from collections import defaultdict

from bnp.kubernetes.parsing.objects import Object, Objects

_GROUP = "argoproj.io/"


def rollout_name(found: Object) -> str | None:
    """Return the name of the Argo Rollout that owns a ReplicaSet. Other tools have a kind called Rollout too."""
    for owner in found["metadata"]["ownerReferences"] if found.kind == "ReplicaSet" else ():
        if owner["kind"].value == "Rollout" and owner["apiVersion"].text("").startswith(_GROUP):
            return owner["name"].text()
    return None


class ArgoRollouts:
    def __init__(self, objects: Objects) -> None:
        self._objects = objects
        self._active: dict[tuple[str, str], list[Object]] = defaultdict(list)
        """By a Rollout's namespace and name: its ReplicaSets that want or have pods."""
        for each in objects.of("ReplicaSet"):
            if (name := rollout_name(each)) and (each["spec"]["replicas"].whole(1) or each["status"]["replicas"].value):
                self._active[each.namespace, name].append(each)

    def owner_of(self, replica_set: Object) -> Object | None:
        """Return the Rollout itself, if the input has it."""
        name = rollout_name(replica_set)
        return self._objects.get("Rollout", replica_set.namespace, name) if name else None

    def without_replica_sets(self) -> list[Object]:
        """Return the Rollouts that want pods, but have no ReplicaSet in the input."""
        wanting = (each for each in self._objects.of("Rollout") if each["spec"]["replicas"].whole(1))
        return [each for each in wanting if (each.namespace, each.name) not in self._active]

    def is_updating(self, replica_set: Object) -> bool:
        """Whether its Rollout is between two revisions, as during a canary, a preview or a rollback."""
        if (name := rollout_name(replica_set)) is None:
            return False
        if len(self._active.get((replica_set.namespace, name), ())) > 1:
            return True
        if (rollout := self.owner_of(replica_set)) is None:
            return False
        status = rollout["status"]
        is_paused = rollout["spec"]["paused"].flag() or bool(status["pauseConditions"].value)
        return is_paused or status["currentPodHash"].value != status["stableRS"].value
