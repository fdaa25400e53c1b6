"""Every field of a pod's and a workload's spec in Kubernetes 1.34, and what it means for moving a pod.

A field is one of:

- handled: bnp reads it, and the plan keeps to it.
- harmless: it has no bearing on whether the replacement is created, admitted and started on another node.
- a reason to stay: always, or for the values that `applies` picks.

A field that is not listed, and a value that `KNOWN_VALUES` lacks, is a reason to stay too. `name:Type` says that the
field holds a table of that type, or a list of them. A test compares all this with the API server's schema.
"""

from collections.abc import Callable, Mapping
from enum import Enum
from typing import Any, NamedTuple

from bnp.kubernetes.cluster.pod_terms import PREFERRED, REQUIRED


class Treatment(Enum):
    HANDLED = "handled"
    HARMLESS = "harmless"
    STAY = "a reason to stay"


class Stay(NamedTuple):
    reason: str
    applies: Callable[[Any], bool] = bool


class SpecField(NamedTuple):
    treatment: Treatment
    type_name: str = ""
    """Empty for a plain value, and where the field is a reason to stay whatever it holds."""
    stay: Stay | None = None


def _fields(handled: str = "", harmless: str = "", stay: Mapping[str, Stay] | None = None) -> dict[str, SpecField]:
    listed: list[tuple[str, Treatment, Stay | None]] = [
        *((entry, Treatment.HANDLED, None) for entry in handled.split()),
        *((entry, Treatment.HARMLESS, None) for entry in harmless.split()),
        *((entry, Treatment.STAY, why) for entry, why in (stay or {}).items()),
    ]
    return {entry.partition(":")[0]: SpecField(how, entry.partition(":")[2], why) for entry, how, why in listed}


_SAFE_SYSCTLS = (
    "kernel.shm_rmid_forced",
    "net.ipv4.ip_local_port_range",
    "net.ipv4.ip_local_reserved_ports",
    "net.ipv4.ip_unprivileged_port_start",
    "net.ipv4.ping_group_range",
    "net.ipv4.tcp_fin_timeout",
    "net.ipv4.tcp_keepalive_intvl",
    "net.ipv4.tcp_keepalive_probes",
    "net.ipv4.tcp_keepalive_time",
    "net.ipv4.tcp_rmem",
    "net.ipv4.tcp_syncookies",
    "net.ipv4.tcp_wmem",
)
"""Those that every kubelet allows."""
_ON_EVERY_NODE = ("", "0.0.0.0", "127.0.0.1", "::", "::1")
_DEVICES = Stay("it has resourceClaims, and bnp cannot tell which nodes have such devices free")
_LOCAL_IMAGE = Stay("its image is never pulled, and another node may lack it", lambda policy: policy == "Never")
_LOCAL_PROFILE = Stay("it needs a seccomp or AppArmor profile that is a file on its node")
_GMSA = Stay("it needs a node that has joined its Windows domain")
_IN_TREE_VOLUMES = """
    awsElasticBlockStore azureDisk cephfs cinder fc flexVolume flocker gcePersistentDisk gitRepo glusterfs iscsi
    photonPersistentDisk portworxVolume quobyte rbd scaleIO storageos vsphereVolume
"""
"""Named in the pod and not through a PersistentVolume, so nothing says which zone or which tools a node needs."""

_WORKLOADS = {
    "DeploymentSpec": _fields(
        "paused replicas selector:LabelSelector template:PodTemplateSpec",
        "minReadySeconds progressDeadlineSeconds revisionHistoryLimit strategy:DeploymentStrategy",
    ),
    "DeploymentStrategy": _fields(harmless="rollingUpdate:RollingUpdateDeployment type"),
    "RollingUpdateDeployment": _fields(harmless="maxSurge maxUnavailable"),
    "ReplicaSetSpec": _fields("replicas selector:LabelSelector template:PodTemplateSpec", "minReadySeconds"),
    "StatefulSetSpec": _fields(
        """ordinals:StatefulSetOrdinals podManagementPolicy replicas selector:LabelSelector template:PodTemplateSpec
        updateStrategy:StatefulSetUpdateStrategy volumeClaimTemplates:PersistentVolumeClaim""",
        """minReadySeconds persistentVolumeClaimRetentionPolicy:StatefulSetPersistentVolumeClaimRetentionPolicy
        revisionHistoryLimit serviceName""",
    ),
    "StatefulSetOrdinals": _fields("start"),
    "StatefulSetPersistentVolumeClaimRetentionPolicy": _fields(harmless="whenDeleted whenScaled"),
    "StatefulSetUpdateStrategy": _fields("rollingUpdate:RollingUpdateStatefulSetStrategy type"),
    "RollingUpdateStatefulSetStrategy": _fields("partition", "maxUnavailable"),
    "PodTemplateSpec": _fields("metadata:ObjectMeta spec:PodSpec"),
    "ObjectMeta": _fields(
        "annotations finalizers labels name",
        """creationTimestamp deletionGracePeriodSeconds deletionTimestamp generateName generation
        managedFields:ManagedFieldsEntry namespace ownerReferences:OwnerReference resourceVersion selfLink uid""",
    ),
    "ManagedFieldsEntry": _fields(harmless="apiVersion fieldsType fieldsV1 manager operation subresource time"),
    "OwnerReference": _fields(harmless="apiVersion blockOwnerDeletion controller kind name uid"),
}

_POD = {
    "PodSpec": _fields(
        """affinity:Affinity containers:Container hostNetwork initContainers:Container nodeName nodeSelector os:PodOS
        overhead preemptionPolicy priority priorityClassName resources:ResourceRequirements runtimeClassName
        schedulerName securityContext:PodSecurityContext terminationGracePeriodSeconds tolerations:Toleration
        topologySpreadConstraints:TopologySpreadConstraint volumes:Volume""",
        """activeDeadlineSeconds automountServiceAccountToken dnsConfig:PodDNSConfig dnsPolicy enableServiceLinks
        ephemeralContainers:EphemeralContainer hostAliases:HostAlias hostIPC hostPID hostname hostnameOverride
        imagePullSecrets:LocalObjectReference readinessGates:PodReadinessGate restartPolicy serviceAccount
        serviceAccountName setHostnameAsFQDN shareProcessNamespace subdomain""",
        {
            "hostUsers": Stay("it needs a node that supports user namespaces", lambda shared: shared is False),
            "resourceClaims": _DEVICES,
            "schedulingGates": Stay("its replacement would wait until something lifts its schedulingGates"),
        },
    ),
    "PodOS": _fields("name"),
    "PodDNSConfig": _fields(harmless="nameservers options:PodDNSConfigOption searches"),
    "PodDNSConfigOption": _fields(harmless="name value"),
    "HostAlias": _fields(harmless="hostnames ip"),
    "LocalObjectReference": _fields(harmless="name"),
    "PodReadinessGate": _fields(harmless="conditionType"),
}

_SCHEDULING = {
    "Affinity": _fields("nodeAffinity:NodeAffinity podAffinity:PodAffinity podAntiAffinity:PodAntiAffinity"),
    "NodeAffinity": _fields(f"{REQUIRED}:NodeSelector", f"{PREFERRED}:PreferredSchedulingTerm"),
    "PreferredSchedulingTerm": _fields(harmless="preference:NodeSelectorTerm weight"),
    "NodeSelector": _fields("nodeSelectorTerms:NodeSelectorTerm"),
    "NodeSelectorTerm": _fields("matchExpressions:NodeSelectorRequirement matchFields:NodeSelectorRequirement"),
    "NodeSelectorRequirement": _fields("key operator values"),
    "PodAffinity": _fields(f"{REQUIRED}:PodAffinityTerm", f"{PREFERRED}:WeightedPodAffinityTerm"),
    "PodAntiAffinity": _fields(f"{REQUIRED}:PodAffinityTerm {PREFERRED}:WeightedPodAffinityTerm"),
    "WeightedPodAffinityTerm": _fields("podAffinityTerm:PodAffinityTerm", "weight"),
    "PodAffinityTerm": _fields(
        """labelSelector:LabelSelector matchLabelKeys mismatchLabelKeys namespaceSelector:LabelSelector namespaces
        topologyKey"""
    ),
    "LabelSelector": _fields("matchExpressions:LabelSelectorRequirement matchLabels"),
    "LabelSelectorRequirement": _fields("key operator values"),
    "Toleration": _fields("effect key operator tolerationSeconds value"),
    "TopologySpreadConstraint": _fields(
        """labelSelector:LabelSelector matchLabelKeys maxSkew minDomains nodeAffinityPolicy nodeTaintsPolicy topologyKey
        whenUnsatisfiable"""
    ),
}

_CONTAINER = _fields(
    """name ports:ContainerPort resources:ResourceRequirements restartPolicy securityContext:SecurityContext
    volumeDevices:VolumeDevice volumeMounts:VolumeMount""",
    """args command env:EnvVar envFrom:EnvFromSource image lifecycle:Lifecycle livenessProbe:Probe readinessProbe:Probe
    resizePolicy:ContainerResizePolicy restartPolicyRules:ContainerRestartRule startupProbe:Probe stdin stdinOnce
    terminationMessagePath terminationMessagePolicy tty workingDir""",
    {"imagePullPolicy": _LOCAL_IMAGE},
)
_CONTAINERS = {
    "Container": _CONTAINER,
    # A debugging container is added to one pod, and its replacement does not get it.
    "EphemeralContainer": _fields(harmless=" ".join([*_CONTAINER, "targetContainerName"])),
    "ContainerPort": _fields(
        "containerPort hostPort protocol",
        "name",
        {"hostIP": Stay("it binds a hostIP, which only its node may have", lambda ip: ip not in _ON_EVERY_NODE)},
    ),
    "ResourceRequirements": _fields("limits requests", stay={"claims": _DEVICES}),
    "VolumeDevice": _fields("name", "devicePath"),
    "VolumeMount": _fields(
        "name readOnly",
        "mountPath mountPropagation subPath subPathExpr",
        {
            "recursiveReadOnly": Stay(
                "it needs a node that supports recursiveReadOnly", lambda mode: mode not in ("Disabled", "IfPossible")
            )
        },
    ),
    "ContainerResizePolicy": _fields(harmless="resourceName restartPolicy"),
    "ContainerRestartRule": _fields(harmless="action exitCodes:ContainerRestartRuleOnExitCodes"),
    "ContainerRestartRuleOnExitCodes": _fields(harmless="operator values"),
    "EnvVar": _fields(harmless="name value valueFrom:EnvVarSource"),
    "EnvVarSource": _fields(
        harmless="""configMapKeyRef:ConfigMapKeySelector fieldRef:ObjectFieldSelector fileKeyRef:FileKeySelector
        resourceFieldRef:ResourceFieldSelector secretKeyRef:SecretKeySelector"""
    ),
    "ConfigMapKeySelector": _fields(harmless="key name optional"),
    "SecretKeySelector": _fields(harmless="key name optional"),
    "FileKeySelector": _fields(harmless="key optional path volumeName"),
    "ObjectFieldSelector": _fields(harmless="apiVersion fieldPath"),
    "ResourceFieldSelector": _fields(harmless="containerName divisor resource"),
    "EnvFromSource": _fields(harmless="configMapRef:ConfigMapEnvSource prefix secretRef:SecretEnvSource"),
    "ConfigMapEnvSource": _fields(harmless="name optional"),
    "SecretEnvSource": _fields(harmless="name optional"),
    "Lifecycle": _fields(harmless="postStart:LifecycleHandler preStop:LifecycleHandler stopSignal"),
    "LifecycleHandler": _fields(
        harmless="exec:ExecAction httpGet:HTTPGetAction sleep:SleepAction tcpSocket:TCPSocketAction"
    ),
    "Probe": _fields(
        harmless="""exec:ExecAction failureThreshold grpc:GRPCAction httpGet:HTTPGetAction initialDelaySeconds
        periodSeconds successThreshold tcpSocket:TCPSocketAction terminationGracePeriodSeconds timeoutSeconds"""
    ),
    "ExecAction": _fields(harmless="command"),
    "GRPCAction": _fields(harmless="port service"),
    "HTTPGetAction": _fields(harmless="host httpHeaders:HTTPHeader path port scheme"),
    "HTTPHeader": _fields(harmless="name value"),
    "SleepAction": _fields(harmless="seconds"),
    "TCPSocketAction": _fields(harmless="host port"),
}

_IN_BOTH_SECURITY_CONTEXTS = """
    appArmorProfile:AppArmorProfile runAsGroup runAsNonRoot runAsUser seLinuxOptions:SELinuxOptions
    seccompProfile:SeccompProfile windowsOptions:WindowsSecurityContextOptions
"""
_SECURITY = {
    "PodSecurityContext": _fields(
        "sysctls:Sysctl",
        f"{_IN_BOTH_SECURITY_CONTEXTS} fsGroup fsGroupChangePolicy seLinuxChangePolicy supplementalGroups",
        {
            "supplementalGroupsPolicy": Stay(
                "it needs a node that supports its supplementalGroupsPolicy", lambda policy: policy != "Merge"
            )
        },
    ),
    "SecurityContext": _fields(
        harmless=f"""{_IN_BOTH_SECURITY_CONTEXTS} allowPrivilegeEscalation capabilities:Capabilities privileged
        procMount readOnlyRootFilesystem"""
    ),
    "AppArmorProfile": _fields(harmless="type", stay={"localhostProfile": _LOCAL_PROFILE}),
    "SeccompProfile": _fields(harmless="type", stay={"localhostProfile": _LOCAL_PROFILE}),
    "Capabilities": _fields(harmless="add drop"),
    "SELinuxOptions": _fields(harmless="level role type user"),
    "Sysctl": _fields(
        harmless="value",
        stay={
            "name": Stay(
                "it sets an unsafe sysctl, which another kubelet may refuse",
                lambda name: str(name).replace("/", ".") not in _SAFE_SYSCTLS,
            )
        },
    ),
    "WindowsSecurityContextOptions": _fields(
        harmless="hostProcess runAsUserName", stay={"gmsaCredentialSpec": _GMSA, "gmsaCredentialSpecName": _GMSA}
    ),
}

_VOLUMES = {
    "Volume": _fields(
        """csi:CSIVolumeSource emptyDir:EmptyDirVolumeSource ephemeral:EphemeralVolumeSource
        hostPath:HostPathVolumeSource name persistentVolumeClaim:PersistentVolumeClaimVolumeSource""",
        """azureFile:AzureFileVolumeSource configMap:ConfigMapVolumeSource downwardAPI:DownwardAPIVolumeSource
        image:ImageVolumeSource nfs:NFSVolumeSource projected:ProjectedVolumeSource secret:SecretVolumeSource""",
        {
            kind: Stay(f"it has a volume of the kind {kind}, and nothing says which nodes can mount that")
            for kind in _IN_TREE_VOLUMES.split()
        },
    ),
    "CSIVolumeSource": _fields("driver", "fsType nodePublishSecretRef:LocalObjectReference readOnly volumeAttributes"),
    "EmptyDirVolumeSource": _fields(harmless="medium sizeLimit"),
    "HostPathVolumeSource": _fields("path type"),
    "PersistentVolumeClaimVolumeSource": _fields("claimName readOnly"),
    "AzureFileVolumeSource": _fields(harmless="readOnly secretName shareName"),
    "NFSVolumeSource": _fields(harmless="path readOnly server"),
    "ImageVolumeSource": _fields(harmless="reference", stay={"pullPolicy": _LOCAL_IMAGE}),
    "ConfigMapVolumeSource": _fields(harmless="defaultMode items:KeyToPath name optional"),
    "SecretVolumeSource": _fields(harmless="defaultMode items:KeyToPath optional secretName"),
    "KeyToPath": _fields(harmless="key mode path"),
    "DownwardAPIVolumeSource": _fields(harmless="defaultMode items:DownwardAPIVolumeFile"),
    "DownwardAPIVolumeFile": _fields(
        harmless="fieldRef:ObjectFieldSelector mode path resourceFieldRef:ResourceFieldSelector"
    ),
    "ProjectedVolumeSource": _fields(harmless="defaultMode sources:VolumeProjection"),
    "VolumeProjection": _fields(
        harmless="""clusterTrustBundle:ClusterTrustBundleProjection configMap:ConfigMapProjection
        downwardAPI:DownwardAPIProjection secret:SecretProjection serviceAccountToken:ServiceAccountTokenProjection""",
        stay={"podCertificate": Stay("its replacement would wait until a signer issues its podCertificate")},
    ),
    "ClusterTrustBundleProjection": _fields(harmless="labelSelector:LabelSelector name optional path signerName"),
    "ConfigMapProjection": _fields(harmless="items:KeyToPath name optional"),
    "SecretProjection": _fields(harmless="items:KeyToPath name optional"),
    "DownwardAPIProjection": _fields(harmless="items:DownwardAPIVolumeFile"),
    "ServiceAccountTokenProjection": _fields(harmless="audience expirationSeconds path"),
}

_CLAIMS = {
    "EphemeralVolumeSource": _fields("volumeClaimTemplate:PersistentVolumeClaimTemplate"),
    "PersistentVolumeClaimTemplate": _fields("metadata:ObjectMeta spec:PersistentVolumeClaimSpec"),
    "PersistentVolumeClaim": _fields(
        "metadata:ObjectMeta spec:PersistentVolumeClaimSpec", "apiVersion kind status:PersistentVolumeClaimStatus"
    ),
    "PersistentVolumeClaimSpec": _fields(
        """accessModes dataSource:TypedLocalObjectReference dataSourceRef:TypedObjectReference selector:LabelSelector
        storageClassName volumeName""",
        "resources:VolumeResourceRequirements volumeAttributesClassName volumeMode",
    ),
    "TypedLocalObjectReference": _fields(harmless="apiGroup kind name"),
    "TypedObjectReference": _fields(harmless="apiGroup kind name namespace"),
    "VolumeResourceRequirements": _fields(harmless="limits requests"),
    "PersistentVolumeClaimStatus": _fields(
        harmless="""accessModes allocatedResourceStatuses allocatedResources capacity
        conditions:PersistentVolumeClaimCondition currentVolumeAttributesClassName
        modifyVolumeStatus:ModifyVolumeStatus phase"""
    ),
    "PersistentVolumeClaimCondition": _fields(harmless="lastProbeTime lastTransitionTime message reason status type"),
    "ModifyVolumeStatus": _fields(harmless="status targetVolumeAttributesClassName"),
}

SPEC_FIELDS = _WORKLOADS | _POD | _SCHEDULING | _CONTAINERS | _SECURITY | _VOLUMES | _CLAIMS
"""By the name of a type in the API, and then by field."""

KNOWN_VALUES = {
    ("StatefulSetSpec", "podManagementPolicy"): ("OrderedReady", "Parallel"),
    ("StatefulSetUpdateStrategy", "type"): ("OnDelete", "RollingUpdate"),
    ("DeploymentStrategy", "type"): ("Recreate", "RollingUpdate"),
    ("PodSpec", "preemptionPolicy"): ("Never", "PreemptLowerPriority"),
    ("NodeSelectorRequirement", "operator"): ("DoesNotExist", "Exists", "Gt", "In", "Lt", "NotIn"),
    ("LabelSelectorRequirement", "operator"): ("DoesNotExist", "Exists", "In", "NotIn"),
    ("Toleration", "effect"): ("NoExecute", "NoSchedule", "PreferNoSchedule"),
    ("Toleration", "operator"): ("Equal", "Exists"),
    ("TopologySpreadConstraint", "nodeAffinityPolicy"): ("Honor", "Ignore"),
    ("TopologySpreadConstraint", "nodeTaintsPolicy"): ("Honor", "Ignore"),
    ("TopologySpreadConstraint", "whenUnsatisfiable"): ("DoNotSchedule", "ScheduleAnyway"),
    ("ContainerPort", "protocol"): ("SCTP", "TCP", "UDP"),
    ("HostPathVolumeSource", "type"): (
        *("BlockDevice", "CharDevice", "Directory", "DirectoryOrCreate", "File", "FileOrCreate", "Socket"),
    ),
}
"""By type and field, where bnp acts on a choice among values. An empty value stands for the default."""
