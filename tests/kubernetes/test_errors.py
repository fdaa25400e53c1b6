"""Bad manifests exit with status 2, and name the file, the line and the cause. No message quotes a Secret."""

import copy
import json
import warnings
from contextlib import suppress
from pathlib import Path

import pytest
import yaml
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import bnp
from benchmarks.kubernetes.objects import ZONE, avoiding, joining, node, pod, save, skew, term, workload
from bnp.cli import main
from bnp.kubernetes.applying.output import as_yaml
from tests.helpers.kubernetes import budget, ready, running, thing, translated, written

NODE = "apiVersion: v1\nkind: Node\nmetadata: {name: a}\nstatus: {allocatable: {cpu: 4, memory: 1Gi, pods: 9}}\n---\n"
POD = f"""{NODE}apiVersion: v1
kind: Pod
metadata:
  name: p
spec:
  containers:
  - resources:
      requests:
        cpu: %s
"""
WEB = f"""{NODE}apiVersion: apps/v1
kind: Deployment
metadata:
  name: %s
spec:
  replicas: %s
  template: {{spec: {{containers: []}}}}
"""
BOMB = "a0: &a0 [x, x]\n" + "".join(f"a{k + 1}: &a{k + 1} [*a{k}, *a{k}, *a{k}, *a{k}]\n" for k in range(40))
STAIRS = "a0: &a0 [x]\n" + "".join(f"a{k + 1}: &a{k + 1} [*a{k}]\n" for k in range(200))


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        (NODE + "kind: Pod\n  name: [\n", 7, "not valid YAML"),
        (NODE + "spec:\n\tname: a\n", 7, "not tabs"),
        (NODE + "a: 'open\n", 6, "not valid YAML"),
        (NODE + "a: \x07\n", 6, "control character"),
        (NODE.removesuffix("---\n") + "apiVersion: v1\nkind: Pod\n", 6, "Put --- between"),
        (NODE + "a: !!python/object/apply:os.getcwd []\n", 6, "a tag"),
        (NODE + "a: &a [*a]\n", 6, "alias"),
        (NODE + "{{- if .Values.on }}\nkind: Pod\n{{- end }}\n", 6, "helm template"),
        (WEB % ("web", "{{ .Values.replicas }}"), 11, "helm template"),
        (WEB % ('"{{ .Release.Name }}-web"', 1), 9, "helm template"),
        (WEB % ("web", -1), 11, "Deployment default/web: spec.replicas: expected a whole number"),
        (WEB % ("web", 10**12), 11, "the limit is 100,000"),
        (WEB % ("15", 1), 9, "Put it in quotes"),
        (WEB.replace("apps/v1", "v1") % ("web", 1), 6, '"v1" has no kind Deployment'),
        ("kind: List\nitems:\n- {kind: Job}\n", 3, 'it is missing. The kind Job needs a version of the group "batch"'),
        (POD % "1K", 14, 'Pod default/p: spec.containers[0].resources.requests.cpu: the text "1K" is not a quantity'),
        (POD % "512MB", 14, "is not a quantity"),
        (POD % "0,5", 14, "decimal comma"),
        (POD % "-1", 14, "negative"),
        (POD % "1e99", 14, "too large"),
        (POD % "[1]", 14, "a list is not a quantity"),
        (NODE + NODE.replace("cpu: 4", "cpu: 5"), 6, "Node a: duplicate object. The first is in {file}: line 1"),
        (NODE + "just text\n", 6, "not a Kubernetes object"),
        (NODE + "apiVersion: v1\nmetadata: {}\n", 6, "kind: it is missing"),
        ("apiVersion: v1\nitems:\n- kind: Node\n", 1, "cut short"),
        (BOMB, 11, "the limit is 10,000,000 characters"),
        (STAIRS, 100, "the limit is 100 levels"),
        ("a: " + "[" * 100_000, 1, "the limit is 100 levels"),
        (json.dumps(node("a")) + "\n" + json.dumps(pod("p", cpu="x"), indent=1), 18, "is not a quantity"),
        ('{"apiVersion": "v1",\n "kind" "Pod"}', 2, "not valid JSON"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 40 else "",
)
def test_an_error_names_file_line_and_cause(tmp_path, capsys, text, line, cause):
    (file := tmp_path / "bad.yaml").write_text(text)
    assert main(["solve", str(file)]) == 2
    message = " ".join(capsys.readouterr().err.split())
    assert f"{file}: line {line}: " in message and cause.format(file=file) in message


def test_errors_about_the_files_themselves(tmp_path):
    (tmp_path / "empty").mkdir()
    only_pods = save(tmp_path / "pods.yaml", [pod("p")])
    for paths, cause in (
        ([only_pods], "pods.yaml: there are no nodes"),
        ([only_pods, tmp_path / "empty"], "empty: this is a folder, and it holds no manifests"),
        ([tmp_path / "pod.yaml"], 'pod.yaml: no such file. Did you mean "pods.yaml"'),
        ([only_pods, tmp_path / "prices.toml"], "prices.toml: an instance file stands alone"),
    ):
        with pytest.raises(bnp.InputError, match=cause):
            bnp.read(*paths)


SECRET = "apiVersion: v1\nkind: Secret\nmetadata: {name: s}\nstringData:\n  password: %s\n"


@pytest.mark.parametrize(
    "text",
    [
        *(
            NODE + SECRET % value
            for value in ("hunter2", "*hunter2", "!hunter2", '"hunter2', "hunter2: x", '"\\hunter2"', "{{hunter2}}")
        ),
        NODE + SECRET % "1\n  hunter2: 1\n  hunter2: 2",
        NODE + "hunter2\n",
        NODE + "apiVersion: v1\nkind: List\nitems: [hunter2]\n",
        '{"apiVersion": "v1", "kind": "Secret", "data": {"password": "hunter2" "x"}}',
    ],
)
def test_no_secret_gets_out(tmp_path, capsys, text):
    (file := tmp_path / ("in.json" if text[0] == "{" else "in.yaml")).write_text(text)
    status = main(["convert", str(file), "-o", str(out := tmp_path / "out.toml")])
    assert status == (0 if text.endswith(": hunter2\n") else 2)
    assert "unter2" not in "".join(capsys.readouterr()) + (out.read_text() if out.exists() else "")


def sound_objects():
    web = workload(
        "web", 3, affinity=avoiding(term("db")) | joining(term("db", ZONE)), topologySpreadConstraints=[skew("web")]
    )
    db = workload(
        "db", 2, kind="StatefulSet", tolerations=[{"key": "k", "operator": "Exists"}], nodeSelector={ZONE: "a"}
    )
    db["spec"]["volumeClaimTemplates"] = [{"metadata": {"name": "data"}}]
    web["metadata"]["annotations"] = {"bnp/changes": '{"required": [], "spread": [], "strategy": {}}'}
    nodes = [node(name, labels={ZONE: "a"}, taints=[{"key": "k", "effect": "PreferNoSchedule"}]) for name in "ab"]
    example = Path(__file__).parent / "diktyo.yaml"
    volumes = [{"name": "h", "hostPath": {"path": "/h"}}, {"name": "i", "iscsi": {"iqn": "i"}}]
    volumes.append({"name": "c", "persistentVolumeClaim": {"claimName": "c"}})
    soft = [skew("shy", whenUnsatisfiable="ScheduleAnyway"), skew("shy", "kubernetes.io/hostname")]
    shy = workload("shy", 2, volumes=volumes, topologySpreadConstraints=soft, os={"name": "linux"})
    target = {"scaleTargetRef": {"kind": "Deployment", "name": "shy"}, "minReplicas": 1, "maxReplicas": 3}
    others = [
        budget("shy", maxUnavailable="50%"),
        thing("autoscaling/v2", "HorizontalPodAutoscaler", "shy", spec=target),
        thing("storage.k8s.io/v1", "CSINode", "a", spec={"drivers": [{"name": "d", "allocatable": {"count": 2}}]}),
        thing("v1", "PersistentVolumeClaim", "c", spec={"volumeName": "v", "accessModes": ["ReadWriteMany"]}),
        thing("v1", "PersistentVolume", "v", spec={"csi": {"driver": "d"}}),
        *yaml.safe_load_all(example.read_text()),
    ]
    pods = [*running(web, "a"), *map(ready, running(shy, "a", "b"))]
    return [*nodes, web, db, shy, *pods, workload("job", kind="Job"), *others]


def places(value):
    for key, item in value.items() if isinstance(value, dict) else enumerate(value):
        yield value, key
        if isinstance(item, dict | list):
            yield from places(item)


def survive(file):
    """Read, and write for a placement that need not be valid. Only an input error may come of it."""
    with suppress(bnp.InputError), warnings.catch_warnings(action="ignore"):
        translation, _ = translated(file)
        nodes = [each.name for each in translation.cluster.nodes]
        placement = {
            each.name: {
                name: nodes[k % len(nodes)] for service in each.services for k, name in enumerate(service.names)
            }
            for each in translation.instance.applications
        }
        translation.outline.describe(translation.instance, placement)
        as_yaml(written(translation, placement)[0])


SOUND = json.loads(json.dumps(sound_objects()))
ODD = st.sampled_from(
    [
        None,
        "",
        " ",
        "x",
        "é",
        "\ud800",
        "a",
        "web",
        "{}",
        "[1]",
        0,
        -1,
        2,
        1.5,
        10**30,
        True,
        [],
        {},
        [None],
        [[]],
        [{}],
        {"": 1},
        {"a": {}},
    ]
)
fuzzing = settings(
    max_examples=80,
    deadline=None,
    derandomize=True,
    suppress_health_check=list(HealthCheck),
)


@fuzzing
@given(st.lists(st.tuples(st.integers(0, len(list(places(SOUND))) - 1), ODD), min_size=1, max_size=2))
def test_no_odd_value_gives_a_traceback(tmp_path, changes):
    objects = copy.deepcopy(SOUND)
    every = list(places(objects))
    for number, value in changes:
        container, key = every[number]
        container[key] = value
    (file := tmp_path / "odd.json").write_text(json.dumps({"apiVersion": "v1", "kind": "List", "items": objects}))
    survive(file)


TEXT = yaml.dump_all(SOUND)
MARKS = st.sampled_from(
    [*"\n\t :-[]{}&*!|>'\"%@#?é\x85\ufeff", "---\n", "<<: ", "&a ", "*a ", "? ", "!!int ", "\\U7fffffff", "%YAML 9"]
)


@fuzzing
@given(st.lists(st.tuples(st.integers(0, len(TEXT)), st.integers(0, 30), MARKS), min_size=1, max_size=3))
def test_no_damaged_text_gives_a_traceback(tmp_path, damage):
    text = TEXT
    for start, length, mark in damage:
        text = text[:start] + mark + text[start + length :]
    (file := tmp_path / "damaged.yaml").write_text(text, encoding="utf-8")
    survive(file)
