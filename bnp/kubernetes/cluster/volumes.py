"""Where a pod's volumes and devices let it run."""

from collections.abc import Iterator

from bnp.kubernetes.cluster.csi_drivers import driver_of_class, driver_of_volume, nodes_by_driver, storage_class_of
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
        self._with_driver = nodes_by_driver(objects)

    def restrict(self, workload: Workload) -> None:
        """Keep each replica to the nodes that reach the volumes of its claims."""
        spec = template_of(workload.source.field)["spec"]
        own = {each["metadata"]["name"].text(): each for each in workload.source["spec"]["volumeClaimTemplates"]}
        for volume in spec["volumes"]:
            if volume["persistentVolumeClaim"] and volume["name"].text("") not in own:
                self._claim(workload, None, volume["persistentVolumeClaim"]["claimName"].text(), volume)
            elif volume["ephemeral"]:
                self._provisioned(workload, None, volume["ephemeral"]["volumeClaimTemplate"])
        for volume in self._inline_csi(workload):
            self._mounted(workload, None, volume)
        first = workload.source["spec"]["ordinals"]["start"].whole(0)
        for name, template in own.items():
            for replica, ordinal in enumerate(workload.ordinals or ()):
                if replica not in workload.pinned:
                    self._claim(workload, replica, f"{name}-{workload.source.name}-{first + ordinal}", template)
        if (devices := spec["resourceClaims"]).value:
            cause = "bnp cannot tell which nodes have these devices"
            if not workload.is_live:
                raise devices.error(f"{cause}. Leave it out")
            workload.move_only_to(frozenset(), cause, self.notes)

    def _inline_csi(self, workload: Workload) -> list[Field]:
        """Return one volume of each driver that the pods name themselves. Admission may have added it."""
        pods = (template_of(workload.source.field), *(pod.field for pod in workload.running if pod))
        volumes = (volume for pod in pods for volume in pod["spec"]["volumes"] if volume["csi"])
        return list({driver_of_volume(volume): volume for volume in volumes}.values())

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
            self._mounted(workload, replica, volume["spec"])
        elif self.stay(workload, replica, "the input lacks their volumes. Add pv,pvc to the dump"):
            return
        elif bound_to:
            cause = f"the claim {quote(name)} is bound to {quote(bound_to)}, which the input lacks"
            self._refuse(workload, replica, mention, cause, "Add it")
        else:
            self._provisioned(workload, replica, claim.field if claim else mention)

    def stay(self, workload: Workload, replica: int | None, reason: str) -> bool:
        """Keep each running pod on its own node, and tell whether there are any.

        Replicas that do not run yet may use the nodes of those that do.
        """
        current = workload.current
        nodes = frozenset(filter(None, current if replica is None else current[replica : replica + 1]))
        if nodes:
            self.notes.add_stricter(f"the pods of {{}} stay where they run, because {reason}", workload.title)
            workload.held = reason
            for index in range(workload.replicas) if replica is None else (replica,):
                own = frozenset(filter(None, current[index : index + 1])) or nodes
                workload.narrow(own, "it must stay on a node that it may no longer use", self.notes, index)
        return bool(nodes)

    def _provisioned(self, workload: Workload, replica: int | None, claim: Field) -> None:
        """A claim that is not bound yet gets a volume wherever its StorageClass can make one."""
        storage_class = storage_class_of(self.objects, claim)
        if storage_class is None or storage_class["provisioner"].value == "kubernetes.io/no-provisioner":
            self.notes.add("a volume that is not bound yet is taken to be made where its pod lands: {}", workload.title)
            return
        if storage_class["allowedTopologies"].value:
            selector = tuple(filter(None, map(_topology, storage_class["allowedTopologies"])))
            workload.narrow(self.node_index.selected([selector]), _OUT_OF_REACH, self.notes, replica)
        if (driver := driver_of_class(storage_class)) in self._with_driver:  # not every provisioner is a CSI driver
            self._need_driver(workload, replica, driver)

    def _mounted(self, workload: Workload, replica: int | None, volume: Field) -> None:
        """`volume` is one of a pod, or the spec of a PersistentVolume. An older cluster serves in-tree kinds itself."""
        driver = driver_of_volume(volume)
        if driver in self._with_driver or (volume["csi"] and any(workload.running) and self.objects.has("CSINode")):
            self._need_driver(workload, replica, driver)
        elif volume["csi"] and any(workload.running):
            message = "the input has no CSINodes, so every node is taken to have the CSI drivers of {}"
            self.notes.add(message, workload.title)

    def _need_driver(self, workload: Workload, replica: int | None, driver: str) -> None:
        cause = f"no node that is left has the CSI driver {driver}"
        workload.move_only_to(self._with_driver.get(driver, frozenset()), cause, self.notes, replica)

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
