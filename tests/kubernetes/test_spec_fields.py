"""Every field of a spec is handled, harmless, or a reason to stay, and so is one that bnp has never seen."""

import pytest

import bnp
from benchmarks.kubernetes.objects import REQUIRED, container, node, skew, workload
from bnp.kubernetes.pinning.spec_fields import KNOWN_VALUES, SPEC_FIELDS, Treatment
from tests.helpers.kubernetes import allowed, pins, plan, read, with_pods

NODES = [node("n0"), node("n1")]


def type_in(schema):
    """Return the name of the type that a field holds, alone or in a list or a map."""
    schema = schema.get("items", schema.get("additionalProperties", schema))
    return schema.get("allOf", [schema])[0].get("$ref", "").rpartition(".")[2]


def test_the_table_has_exactly_the_fields_of_the_api_server(control_plane):
    schemas = control_plane.request("GET", "/openapi/v3/apis/apps/v1")["components"]["schemas"]
    types = {name.rpartition(".")[2]: each["properties"] for name, each in schemas.items() if "properties" in each}
    reached = ["DeploymentSpec", "StatefulSetSpec", "ReplicaSetSpec"]
    for name in reached:
        assert SPEC_FIELDS[name].keys() == types[name].keys(), name
        for key, field in SPEC_FIELDS[name].items():
            inner = type_in(types[name][key])
            if field.treatment is Treatment.STAY or name == "EphemeralContainer":
                assert not field.type_name
                continue
            assert field.type_name == (inner if inner in types else ""), (name, key)
            if field.type_name and inner not in reached:
                reached.append(inner)
            if field.treatment is Treatment.HANDLED and "enum" in types[name][key]:
                assert (name, key) in KNOWN_VALUES
    assert set(reached) == SPEC_FIELDS.keys()
    for (name, key), values in KNOWN_VALUES.items():
        assert set(values) == set(types[name][key].get("enum", values)) - {""}, (name, key)


def main(**fields):
    return {"containers": [container(cpu=1) | fields]}


def secure(**fields):
    return {"securityContext": fields}


def volume(**source):
    return {"volumes": [{"name": "v", **source}]}


def dumped(**spec):
    made, *pods = with_pods(workload("web", 2, **spec), "n0 n1")
    made["metadata"]["uid"] = "1"
    return [made, *pods]


NEW_OPERATOR = {"nodeSelectorTerms": [{"matchExpressions": [{"key": "a", "operator": "Matches", "values": ["b"]}]}]}


@pytest.mark.parametrize(
    ("spec", "reason"),
    [
        ({"workloadRef": {"name": "gang"}}, "its field spec.template.spec.workloadRef"),
        (main(readinessProbe={"httpGet": {"port": 1, "http3": True}}), "containers.readinessProbe.httpGet.http3"),
        (volume(newStore={}), "volumes.newStore"),
        ({"a {} b": 1}, "spec.a????b"),
        ({"tolerations": [{"key": "sla", "operator": "Gt", "value": "9"}]}, "the value Gt"),
        ({"tolerations": [{"key": "sla", "effect": "NoAdmit"}]}, "the value NoAdmit"),
        ({"topologySpreadConstraints": [skew("web", whenUnsatisfiable="Wait")]}, "the value Wait"),
        ({"affinity": {"nodeAffinity": {REQUIRED: NEW_OPERATOR}}}, "the value Matches"),
        ({"resourceClaims": [{"name": "gpu", "resourceClaimTemplateName": "gpu"}]}, "resourceClaims"),
        ({"schedulingGates": [{"name": "queue"}]}, "schedulingGates"),
        ({"schedulerName": "volcano"}, "--trust-scheduler volcano"),
        ({"hostUsers": False}, "user namespaces"),
        (main(imagePullPolicy="Never"), "never pulled"),
        (main(ports=[{"containerPort": 1, "hostPort": 1, "hostIP": "10.0.0.7"}]), "hostIP"),
        (secure(sysctls=[{"name": "net.core.somaxconn", "value": "9"}]), "unsafe sysctl"),
        (main(**secure(seccompProfile={"type": "Localhost", "localhostProfile": "a.json"})), "profile"),
        (volume(awsElasticBlockStore={"volumeID": "v"}), "awsElasticBlockStore"),
    ],
)
def test_a_pod_stays_for_what_bnp_does_not_understand(tmp_path, spec, reason):
    found = pins(tmp_path, [*NODES, *dumped(**spec)])
    assert len(found) == 2 and reason in found["web-1"]


def test_harmless_fields_and_values_hold_no_pod(tmp_path):
    spec = main(imagePullPolicy="Always", env=[{"name": "a", "value": "b"}], ports=[{"containerPort": 1, "hostIP": ""}])
    spec |= secure(sysctls=[{"name": "net/ipv4/tcp_syncookies", "value": "1"}], supplementalGroupsPolicy="Merge")
    spec |= {"hostUsers": True, "schedulingGates": [], "schedulerName": "default-scheduler", "unset": None}
    assert plan(tmp_path, [*NODES, *dumped(**spec, **volume(nfs={"server": "s", "path": "/"}))]).cost == 1


def test_an_unknown_field_counts_in_one_pod_or_in_the_workload_itself(tmp_path):
    made, first, second = dumped()
    injected = first | {"spec": first["spec"] | {"sandbox": "strict"}}
    assert pins(tmp_path, [*NODES, made, injected, second]) == {"web-0": "bnp does not know its field spec.sandbox"}
    made["spec"]["strategy"] = {"type": "RollingUpdate", "inPlace": True}
    assert len(pins(tmp_path, [*NODES, made, first, second])) == 2


def test_a_trusted_scheduler_moves_its_pods(tmp_path):
    assert not pins(tmp_path, [*NODES, *dumped(schedulerName="packer")], trust_schedulers=["packer"])


def test_a_new_workload_gets_a_warning_for_a_field_and_an_error_for_a_value(tmp_path):
    _, said = read(tmp_path, [*NODES, workload("web", nodeselector={"a": "b"})])
    assert len(said) == 1 and "spec.template.spec.nodeselector" in said[0]
    with pytest.raises(bnp.InputError, match="Exist"):
        read(tmp_path, [*NODES, workload("web", tolerations=[{"operator": "Exist"}])])


def test_a_taint_with_a_newer_effect_keeps_pods_off(tmp_path):
    tainted = node("n2", taints=[{"key": "a", "effect": "NoAdmit"}])
    tainted["metadata"]["uid"] = "1"
    assert allowed(read(tmp_path, [*NODES, tainted, workload("web")])[0], "web") == {"n0", "n1"}
