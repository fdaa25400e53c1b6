"""Files as kubectl, Helm and kustomize leave them."""

import json

import pytest
import yaml

import bnp
from benchmarks.kubernetes.objects import container, node, pod, save, skew, workload
from bnp.kubernetes.parsing.syntax import parse
from tests.helpers.kubernetes import marked, read, services, thing, translated, with_pods

NODE, WEB = node("n0"), workload("web", 2)
HEAD = "NAME: shop\nLAST DEPLOYED: today\nSTATUS: pending-install\n"
LOG = '==== START logs for container c ====\n{"kind": 1}\n---\n%s==== END logs for container c ====\n'
AS_YAML = f"---\n{yaml.dump(NODE)}---\n{yaml.dump(WEB)}"


def read_text(folder, text, name="out.yaml"):
    (folder / name).write_text(text, newline="")
    return translated(folder / name)


@pytest.mark.parametrize(
    "text",
    [
        f"{HEAD}HOOKS:\nMANIFEST:\n{AS_YAML}\nNOTES:\nRun: this\n  or: that: [\n---\nand more\n",
        f"{HEAD}HOOKS:\nMANIFEST:\n{AS_YAML}\nNOTES:\nRun: this: [\n".replace("\n", "\r\n"),
        f'Release "shop" has been upgraded.\n{HEAD}COMPUTED VALUES:\nkind: x\n\n'
        f"HOOKS:\n---\n{yaml.dump(NODE)}MANIFEST:\n---\n{yaml.dump(WEB)}",
        f"Pulled: example/shop:1\nDigest: sha256:00\n{AS_YAML}",
        f"Warning: v1 Endpoints is deprecated\n{json.dumps(NODE)}\n{json.dumps(WEB)}",
        f"{json.dumps(NODE)}\n{LOG % 'no line end'}{LOG % ''}{json.dumps(WEB)}\n",
        f"{yaml.dump(NODE)}{LOG % ''}---\n{yaml.dump(WEB)}",
    ],
    ids=["helm", "helm-crlf", "helm-debug", "helm-oci", "kubectl-warning", "cluster-info", "cluster-info-yaml"],
)
def test_the_text_around_manifests_is_passed_over(tmp_path, text):
    translation, said = read_text(tmp_path, text, "out.txt" if "apiVersion" in text[:4000] else "out.yaml")
    assert translation.instance == read(tmp_path, [NODE, WEB])[0] and not said


def test_lines_keep_their_numbers_and_helm_s_other_outputs_are_named(tmp_path):
    with pytest.raises(bnp.InputError, match="line 7: kind: expected text"):
        read_text(tmp_path, f"{HEAD}HOOKS:\nMANIFEST:\n---\nkind: []\n")
    for text in (HEAD, '{"name": "shop", "info": {}, "manifest": "---"}'):
        with pytest.raises(bnp.InputError, match="helm template"):
            read_text(tmp_path, text)


@pytest.mark.parametrize("key", ["helm.sh/hook", "argocd.argoproj.io/hook"])
def test_a_hook_gets_no_place_unless_it_runs(tmp_path, key):
    job, begun = with_pods(marked(workload("migrate", kind="Job"), **{key: "x"}), "n0")
    instance, said = read(tmp_path, [NODE, WEB, job, marked(pod("test"), **{key: "x"})])
    assert list(services(instance)) == ["web"] and said[0].endswith("Job default/migrate, Pod default/test")
    assert "migrate" in services(read(tmp_path, [NODE, job, begun])[0])


@pytest.mark.parametrize("name", ["kustomization.yaml", "kustomization.yml", "Kustomization"])
def test_a_kustomization_that_changes_anything_must_be_rendered(tmp_path, name):
    save(tmp_path / "all.yaml", [NODE, WEB])
    (tmp_path / name).write_text("resources: [all.yaml]")
    assert "does not run kustomize" in translated(tmp_path)[1][0]
    (tmp_path / name).write_text("resources: [all.yaml]\nreplicas: [{name: web, count: 9}]")
    with pytest.raises(bnp.InputError, match=r"Render the folder first.*kubectl kustomize"):
        bnp.read(tmp_path)


def test_an_object_that_comes_twice_counts_once_in_its_later_version(tmp_path):
    bare = {key: part for key, part in WEB.items() if key not in ("kind", "apiVersion")}
    listed = {"apiVersion": "apps/v1", "kind": "DeploymentList", "items": [bare]}
    assert read(tmp_path, [NODE, NODE, WEB, listed]) == read(tmp_path, [NODE, WEB])
    old, new = workload("web", 1), workload("web", 3)
    for made, version in ((old, "9"), (new, "10")):
        made["metadata"] |= {"uid": "u", "resourceVersion": version}
    for both in ([old, new], [new, old]):
        instance, said = read(tmp_path, [NODE, *both])
        assert services(instance)["web"].count == 3 and "two versions" in said[0]


def test_a_repeated_key_in_json_is_an_error_if_it_loses_anything(tmp_path):
    text = json.dumps(NODE) + "\n" + json.dumps(WEB)
    assert read_text(tmp_path, text.replace('"replicas": 2', '"replicas": 2, "replicas": 2'), "a.json")
    with pytest.raises(bnp.InputError, match='line 2: duplicate key "replicas" in spec of'):
        read_text(tmp_path, text.replace('"replicas": 2', '"replicas": 2, "replicas": 1'), "a.json")
    with pytest.raises(bnp.InputError, match="duplicate key in data of"):
        read_text(tmp_path, '{"kind": "Secret", "data": {"hunter2": "a", "hunter2": "b"}}', "a.json")


@pytest.mark.parametrize(
    ("table", "value", "remarked"),
    [
        ("{k: 0, <<: *a}", 1, True),
        ("{<<: *a, k: 0}", 0, False),
        ("{k: 1, <<: *a}", 1, False),
        ("{<<: [*a, *b]}", 1, False),
        ("{<<: *a, <<: *b}", 2, False),
        ("{<<: *a, k: 0, <<: *b}", 2, False),
    ],
)
def test_a_merge_key_is_read_as_kubectl_reads_it(table, value, remarked):
    lines = []
    (document,) = parse(f"a: &a {{k: 1}}\nb: &b {{k: 2}}\nc: {table}", lambda _, line: lines.append(line))
    assert (document["c"], lines) == ({"k": value}, [3] * remarked)


@pytest.mark.parametrize(
    ("odd", "pods", "word"),
    [
        (WEB | {"kind": "deployment"}, 2, "deployment as Deployment"),
        (WEB | {"kind": "Deploymnet"}, 0, "Deploymnet"),
        (WEB | {"apiVersion": "apps.kruise.io/v1alpha1", "kind": "CloneSet"}, 0, "CloneSet"),
        (WEB | {"apiVersion": "apps.kruise.io/v1beta1", "kind": "StatefulSet"}, 0, "StatefulSet of apps.kruise.io"),
        (
            thing("serving.knative.dev/v1", "Service", "s", spec={"template": WEB["spec"]["template"]}),
            0,
            "kind Service",
        ),
        (thing("monitoring.coreos.com/v1", "Prometheus", "p", spec={"replicas": 2}), 0, "Prometheus"),
        (thing("policy/v1", "PodDisruptionBuget", "b"), 0, "did you mean PodDisruptionBudget"),
    ],
)
def test_no_kind_that_stands_for_pods_is_dropped_silently(tmp_path, odd, pods, word):
    instance, said = read(tmp_path, [NODE, odd])
    assert sum(each.count for each in services(instance).values()) == pods and word in said[0]


def test_kinds_that_make_no_pods_get_no_warning(tmp_path):
    kinds = ("Service", "ServiceAccount", "PodTemplate", "Endpoints", "Event", "ResourceQuota", "ComponentStatus")
    others = [thing("v1", kind, "x") for kind in kinds]
    others += [
        thing("storage.k8s.io/v1", kind, "x") for kind in ("CSIDriver", "CSIStorageCapacity", "VolumeAttachment")
    ]
    assert not read(tmp_path, [NODE, WEB, *others])[1]


@pytest.mark.parametrize(
    ("spec", "cause"),
    [
        ({"topologySpreadConstraints": [skew("web"), skew("db")]}, "two of its topologySpreadConstraints"),
        ({"topologySpreadConstraints": [skew("web", whenUnsatisfiable="ScheduleAnyway", minDomains=2)]}, "minDomains"),
        ({"resources": {"requests": {"cpu": 2}, "limits": {"cpu": 1}}}, "cpu is above its limit"),
        ({"containers": [{"resources": {"requests": {"a.b/c": 1}, "limits": {"a.b/c": 2}}}]}, "must equal its limit"),
        ({"labels": {"app": "other"}}, "selector does not match"),
    ],
)
def test_a_workload_that_the_api_server_would_refuse_gets_a_warning(tmp_path, spec, cause):
    said = read(tmp_path, [NODE, workload("web", **spec)])[1][0]
    assert said.startswith("the API server will refuse Deployment default/web") and cause in said


def test_a_pod_s_limit_of_huge_pages_is_its_request(tmp_path):
    spec = {
        "containers": [container(cpu=1, **{"hugepages-1Gi": "1Gi"})],
        "resources": {"limits": {"cpu": 2, "hugepages-1Gi": "3Gi"}},
    }
    resources = services(read(tmp_path, [NODE, workload("web", **spec)])[0])["web"].resources
    assert (resources["cpu"], resources["hugepages-1Gi"]) == (1, 3 * 2**30)
