"""Where a pod's volumes and devices let it run."""

from collections.abc import Iterator

from bnp.kubernetes.cluster.nodes import REGION, ZONE, NodeIndex, NodeSet, common
from bnp.kubernetes.cluster.plan_marks import template_of
from bnp.kubernetes.cluster.selectors import LabelRequirement, NodeSelector, node_selector
from bnp.kubernetes.cluster.workload import Workload
from bnp.kubernetes.parsing.fields import Field
from bnp.kubernetes.parsing.notes import Notes
from bnp.kubernetes.parsing.objects import Object, Objects
from bnp.model.names import quote

_OLD_NAMES = {"failure-domain.beta.kubernetes.io/zone": ZONE, "failure-domain.beta.kubernetes.io/region": REGION}
_ZONE_LABELS = (ZONE, REGION, *_OLD_NAMES)
_OUT_OF_REACH = "no node that is left can reach its volumes"


class Volumes:
    def __init__(self, objects: Objects, node_index: NodeIndex, notes: Notes) -> None:
        self.objects, self.node_index, self.notes = objects, node_index, notes

    def restrict(self, workload: Workload) -> None:
        """Keep each replica to the nodes that reach the volumes of its claims."""
        spec = template_of(workload.source.field)["spec"]
        own = {each["metadata"]["name"].text(): each for each in workload.source["spec"]["volumeClaimTemplates"]}
        for volume in spec["volumes"]:
            if volume["persistentVolumeClaim"] and volume["name"].text("") not in own:
                self._claim(workload, None, volume["persistentVolumeClaim"]["claimName"].text(), volume)
            elif volume["ephemeral"]:
                self._provisioned(workload, None, volume["ephemeral"]["volumeClaimTemplate"])
        first = workload.source["spec"]["ordinals"]["start"].whole(0)
        for name, template in own.items():
            for replica, ordinal in enumerate(workload.ordinals or ()):
                if replica not in workload.pinned:
                    self._claim(workload, replica, f"{name}-{workload.source.name}-{first + ordinal}", template)
        devices = spec["resourceClaims"]
        if devices.value and not self.stay(workload, None, "bnp does not read the devices of resourceClaims"):
            self._refuse(workload, None, devices, "bnp cannot tell which nodes have these devices", "Leave it out")

    def reach(self, pod: Object) -> NodeSet:
        """Return the nodes that reach the bound volumes of one pod, as far as the input has them."""
        nodes = self.node_index.all
        for mention in pod["spec"]["volumes"]:
            name = mention["persistentVolumeClaim"]["claimName"].text("")
            claim = self.objects.get("PersistentVolumeClaim", pod.namespace, name)
            if claim and (volume := self.objects.get("PersistentVolume", "", claim["spec"]["volumeName"].text(""))):
                nodes = common(nodes, self._reaching(volume))
        return nodes

    def _refuse(self, workload: Workload, replica: int | None, field: Field, cause: str, advice: str) -> None:
        """A workload that is in the cluster already is no error. It gets no node, so it is left as it is."""
        if not workload.is_live:
            raise field.error(f"{cause}. {advice}")
        workload.narrow(frozenset(), cause, self.notes, replica)

    def _claim(self, workload: Workload, replica: int | None, name: str, mention: Field) -> None:
        claim = self.objects.get("PersistentVolumeClaim", workload.source.namespace, name)
        single = claim and [mode.value for mode in claim["spec"]["accessModes"]] == ["ReadWriteOncePod"]
        if single and replica is None and workload.replicas > 1:
            cause = f"the claim {quote(name)} serves one pod only, but there are {workload.replicas}"
            self._refuse(workload, None, mention, cause, "Give each its own")
        bound_to = claim["spec"]["volumeName"].text("") if claim else ""
        if volume := self.objects.get("PersistentVolume", "", bound_to):
            workload.narrow(self._reaching(volume), _OUT_OF_REACH, self.notes, replica)
        elif self.stay(workload, replica, "the input lacks their volumes. Add pv,pvc to the dump"):
            return
        elif bound_to:
            cause = f"the claim {quote(name)} is bound to {quote(bound_to)}, which the input lacks"
            self._refuse(workload, replica, mention, cause, "Add it")
        else:
            self._provisioned(workload, replica, claim.field if claim else mention)

    def stay(self, workload: Workload, replica: int | None, reason: str) -> bool:
        """Keep running pods to the nodes that are known to suit them, and tell whether there are any."""
        current = workload.current if replica is None else workload.current[replica : replica + 1]
        if nodes := frozenset(filter(None, current)):
            self.notes.add_stricter(f"the pods of {{}} stay where they run, because {reason}", workload.title)
            workload.held = reason
            workload.narrow(nodes, "it must stay on a node that it may no longer use", self.notes, replica)
        return bool(nodes)

    def _provisioned(self, workload: Workload, replica: int | None, claim: Field) -> None:
        """A claim that is not bound yet gets a volume wherever its StorageClass can make one."""
        storage_class = self.objects.get("StorageClass", "", claim["spec"]["storageClassName"].text(""))
        if storage_class is None or storage_class["provisioner"].value == "kubernetes.io/no-provisioner":
            self.notes.add("a volume that is not bound yet is taken to be made where its pod lands: {}", workload.title)
        elif storage_class["allowedTopologies"].value:
            selector = tuple(filter(None, map(_topology, storage_class["allowedTopologies"])))
            workload.narrow(self.node_index.selected([selector]), _OUT_OF_REACH, self.notes, replica)

    def _reaching(self, volume: Object) -> NodeSet:
        required = volume["spec"]["nodeAffinity"]["required"]
        return self.node_index.selected([*([node_selector(required)] if required else []), *_zone_selectors(volume)])


def has_scratch(source: Object) -> bool:
    """Whether a pod or a workload has a volume whose content ends with the pod."""
    return any(each["emptyDir"] or each["ephemeral"] for each in template_of(source.field)["spec"]["volumes"])


def single_node_claims(objects: Objects, source: Object) -> list[Object]:
    """Return the claims of a pod or a workload that mount on one node at a time."""
    volumes = template_of(source.field)["spec"]["volumes"]
    names = dict.fromkeys(volume["persistentVolumeClaim"]["claimName"].text("") for volume in volumes)
    claims = filter(None, (objects.get("PersistentVolumeClaim", source.namespace, name) for name in names))
    modes = {claim: [mode.text() for mode in claim["spec"]["accessModes"]] for claim in claims}
    return [claim for claim, own in modes.items() if own and all(mode.startswith("ReadWriteOnce") for mode in own)]


def _topology(term: Field) -> tuple[LabelRequirement, ...]:
    expressions = term["matchLabelExpressions"]
    return tuple(
        LabelRequirement(each["key"].text(), "In", tuple(v.text("") for v in each["values"])) for each in expressions
    )


def _zone_selectors(volume: Object) -> Iterator[NodeSelector]:
    """Older volumes give their zones as labels. A node that has no such label at all passes."""
    unlabelled = tuple(LabelRequirement(key, "DoesNotExist") for key in _ZONE_LABELS)
    for key, value in volume["metadata"]["labels"].texts().items():
        if key in _ZONE_LABELS:
            zones = tuple(value.split("__"))
            renamed = (LabelRequirement(key, "DoesNotExist"), LabelRequirement(_OLD_NAMES.get(key, key), "In", zones))
            yield unlabelled, (LabelRequirement(key, "In", zones),), renamed
