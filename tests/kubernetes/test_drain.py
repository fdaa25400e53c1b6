"""The order, the cordons and the refusals of bnp drain. That the script works is tested in test_drain_live.py."""

import copy
import itertools
import random
import re
import shutil
import subprocess
import warnings
from collections import Counter
from importlib.resources import files

import pytest

import bnp
from benchmarks.kubernetes.objects import (
    HOSTNAME,
    ZONE,
    avoiding,
    budget,
    container,
    joining,
    node,
    pod,
    save,
    skew,
    term,
    workload,
)
from bnp.cli import main
from bnp.kubernetes.applying.drain.landing import Landing
from bnp.kubernetes.applying.drain.order import find_order
from bnp.kubernetes.applying.drain.script import drain_script
from bnp.kubernetes.applying.drain.transfers import Difference
from bnp.kubernetes.applying.drain.waves import in_waves
from bnp.kubernetes.parsing.notes import Notes
from tests.helpers.kubernetes import placement_of, running, translated

NODES = [node(f"n{k}", labels={ZONE: "ab"[k % 2]}) for k in range(4)]


def dumped(objects, **now):
    """Return the objects and the ready pods of their workloads, as kubectl get would."""
    made = copy.deepcopy(objects)
    for each in objects:
        for one in (
            running(each, *now[name].split())
            if each["kind"] != "Node" and (name := each["metadata"]["name"]) in now
            else ()
        ):
            made.append(one | {"status": {"phase": "Running", "conditions": [{"type": "Ready", "status": "True"}]}})
    for number, each in enumerate(made):
        each["metadata"] = each["metadata"] | {"uid": f"uid-{number}"}
    return made


def planned(folder, objects, **hosts):
    translation, _ = translated(save(folder / "dump.yaml", objects))
    return translation, placement_of(translation.instance, **{name: text.split() for name, text in hosts.items()})


def waves_of(translation, placement):
    difference = Difference(translation, placement, Notes())
    order, landing = find_order(difference), Landing(difference)
    return in_waves(difference, landing, order), landing


def script(folder, objects, **hosts):
    with warnings.catch_warnings(action="ignore"):
        return drain_script(*planned(folder, objects, **hosts)).text


def plan(folder, objects, **hosts):
    """Return the script's plan on one line, with each move as "workload from to"."""
    body = re.search(r"^plan\(\) \{\n(.*?)^\}", script(folder, objects, **hosts), re.DOTALL | re.MULTILINE)[1]
    body = re.sub(r"move default/(\w+)-\d+ (\S+ \S+) .*", r"\1 \2", re.sub("#.*", "", body))
    return "; ".join(line.strip() for line in body.splitlines() if line.strip())


def refusal(folder, objects, **hosts):
    with pytest.raises(bnp.InputError) as caught:
        script(folder, objects, **hosts)
    return str(caught.value)


def test_room_is_made_before_it_is_taken(tmp_path):
    objects = dumped(
        [*NODES[:3], workload("a", cpu=3), workload("b", cpu=2), workload("c", cpu=2)], a="n0", b="n1", c="n2"
    )
    assert plan(tmp_path, objects, a="n1", b="n2", c="n2") == (
        "empty n0; wave; step; cordon n1; b n1 n2; wave; step; a n0 n1"
    )


def test_a_node_that_cannot_take_the_pod_gets_no_cordon(tmp_path):
    tainted = node("tainted", taints=[{"key": "gpu", "effect": "NoSchedule"}])
    made = [*NODES, tainted, workload("a", cpu=2), workload("full", cpu=3), workload("b", cpu=1)]
    objects = dumped(made, a="n0", full="n1", b="n2")
    assert plan(tmp_path, objects, a="n2", full="n1", b="n2") == "empty n0; wave; step; cordon n3; a n0 n2"


def test_pods_are_steered_only_while_room_is_short(tmp_path):
    def steps(cpu):
        made = [*NODES[:3], workload("a", cpu=cpu), workload("b", cpu=cpu), workload("rest", 2)]
        return plan(tmp_path, dumped(made, a="n0", b="n0", rest="n1 n2"), a="n1", b="n2", rest="n1 n2")

    assert steps(1) == "empty n0; wave; step; a n0 anywhere; b n0 anywhere"
    assert steps(2) == "empty n0; wave; step; cordon n2; a n0 n1; step; cordon n1; uncordon n2; b n0 n2"


@pytest.mark.parametrize(("budgets", "waves"), [([], 2), ([budget("a", maxUnavailable=1)], 4)])
def test_a_wave_takes_a_quarter_of_the_replicas_or_what_the_budget_allows(tmp_path, budgets, waves):
    objects = dumped([*NODES[:2], workload("a", 8, cpu="100m")], a="n0 n1 " * 4) + budgets
    assert plan(tmp_path, objects, a="n1 " * 8).count("wave") == waves


def test_replicas_that_only_swap_names_stay(tmp_path):
    assert plan(tmp_path, dumped([*NODES, workload("a", 2)], a="n0 n1"), a="n1 n0") == "empty"


def test_a_target_opens_late_if_the_old_pod_would_repel_the_new_one(tmp_path):
    objects = dumped([*NODES, workload("a", 2, affinity=avoiding(term("a", ZONE)))], a="n0 n1")
    assert plan(tmp_path, objects, a="n2 n1") == "empty n0; wave; late_step; a n0 n2"


@pytest.mark.parametrize(
    ("spec", "cordon"),
    [({}, ""), ({"priority": 9}, "cordon n1; "), ({"priority": 9, "preemptionPolicy": "Never"}, "")],
)
def test_a_full_node_gets_a_cordon_if_the_pod_could_preempt_there(tmp_path, spec, cordon):
    made = [*NODES[:3], workload("a", cpu=2, **spec), workload("full", cpu=3)]
    assert (
        plan(tmp_path, dumped(made, a="n0", full="n1"), a="n2", full="n1") == f"empty n0; wave; step; {cordon}a n0 n2"
    )


def test_a_late_step_cordons_full_nodes_too(tmp_path):
    made = [*NODES, workload("a", cpu=2, affinity=avoiding(term("a", ZONE))), workload("full", 2, cpu=3)]
    objects = dumped(made, a="n0", full="n1 n3")
    assert plan(tmp_path, objects, a="n2", full="n1 n3") == "empty n0; wave; late_step; cordon n1 n3; a n0 n2"


@pytest.mark.parametrize(("policy", "waves"), [("OrderedReady", 2), ("Parallel", 1)])
def test_an_ordered_stateful_set_moves_one_pod_a_wave(tmp_path, policy, waves):
    made = workload("a", 8, kind="StatefulSet", cpu="100m")
    made["spec"]["podManagementPolicy"] = policy
    objects = dumped([*NODES[:2], made], a="n1 " * 6 + "n0 n0")
    assert plan(tmp_path, objects, a="n1 " * 8).count("wave") == waves


def test_a_spread_that_honours_taints_sees_only_the_target(tmp_path):
    """Were the full n3 left open, it would stand for a zone b without pods, and n2 would be refused."""
    spread = [skew("a", nodeTaintsPolicy="Honor")]
    made = [*NODES, workload("a", 3, topologySpreadConstraints=spread), workload("full", cpu=4)]
    objects = dumped(made, a="n0 n1 n2", full="n3")
    assert plan(tmp_path, objects, a="n2 n1 n2", full="n3") == (
        "empty n0; wave; step; cordon n1 n3; await_taints; a n0 n2"
    )


def test_a_pod_follows_the_one_that_it_must_join(tmp_path):
    objects = dumped([*NODES[:2], workload("a", affinity=joining(term("b"))), workload("b")], a="n0", b="n0")
    assert plan(tmp_path, objects, a="n1", b="n1") == "empty n0; wave; step; b n0 n1; step; a n0 n1"


def test_a_new_application_is_refused(tmp_path):
    assert "use bnp manifests" in refusal(tmp_path, [*NODES, workload("a")], a="n0")


def test_a_swap_between_full_nodes_is_refused(tmp_path):
    said = refusal(
        tmp_path, dumped([*NODES, workload("a", cpu=3), workload("b", cpu=3)], a="n0", b="n1"), a="n1", b="n0"
    )
    assert "there is no order" in said and "Deployment default/a from n0 to n1: too little cpu is free" in said


def test_a_spread_that_counts_the_drained_node_is_refused(tmp_path):
    objects = dumped([*NODES[:3], workload("a", 3, topologySpreadConstraints=[skew("a", HOSTNAME)])], a="n0 n1 n2")
    assert "counts n0 until that node is deleted" in refusal(tmp_path, objects, a="n1 n1 n2")


@pytest.mark.parametrize(
    ("index", "path", "value", "cause"),
    [
        (0, "metadata labels", {"bnp/cordon": "1"}, "unfinished drain script"),
        (4, "metadata annotations", {"bnp/changes": '{"required": []}'}, "bnp manifests has pinned it"),
        (4, "spec template spec tolerations", [{"operator": "Exists"}], "cordon"),
        (5, "metadata annotations", {"karpenter.sh/do-not-disrupt": "true"}, "do-not-disrupt"),
        (6, "status conditions", [{"type": "Ready", "status": "False"}], "ready"),
    ],
)
def test_what_cannot_be_evicted_safely_is_refused(tmp_path, index, path, value, cause):
    objects = dumped([*NODES, workload("a", 2)], a="n0 n1")
    *tables, key = path.split()
    table = objects[index]
    for each in tables:
        table = table[each]
    table[key] = value
    assert cause in refusal(tmp_path, objects, a="n1 n1")


class Model:
    """A scheduler for pods with CPU and one rule, on NODES. It shares nothing with the code under test."""

    def __init__(self, draw):
        self.apps = {
            name: (draw.choice((1, 2, 2, 3)), draw.choice((1, 1, 2, 3)), draw.choice((None, None, "apart", "spread")))
            for name in "abc"
        }

    def objects(self):
        rules = {
            None: lambda _: {},
            "apart": lambda name: {"affinity": avoiding(term(name))},
            "spread": lambda name: {"topologySpreadConstraints": [skew(name)]},
        }
        return [workload(name, count, cpu=cpu, **rules[rule](name)) for name, (count, cpu, rule) in self.apps.items()]

    def takes(self, pods, app, host, lingering=()):
        _, cpu, rule = self.apps[app]
        here = [name for name, where in (*pods, *lingering) if where == host]
        zones = Counter(int(where[1]) % 2 for name, where in pods if name == app)
        even = zones[int(host[1]) % 2] <= min(zones[0], zones[1])
        keeps_rule = {None: True, "apart": app not in here, "spread": even}[rule]
        return keeps_rule and cpu + sum(self.apps[name][1] for name in here) <= 4

    def scatter(self, draw):
        pods = []
        for app, (count, *_) in self.apps.items():
            for _ in range(count):
                if not (hosts := [f"n{k}" for k in range(4) if self.takes(pods, app, f"n{k}")]):
                    return None
                pods.append((app, draw.choice(hosts)))
        return Counter(pods)

    def reaches(self, now, goal):
        for old, new in itertools.product(now - goal, goal - now):
            rest = now - Counter([old])
            if old[0] == new[0] and self.takes([*rest.elements()], *new) and self.reaches(rest + Counter([new]), goal):
                return True
        return now == goal

    def replay(self, now, waves, unsteered, drained):
        """Each replacement fits while the old pods linger, and can go nowhere else even if they vanish at once."""
        for steps in waves:
            lingering = []
            for step in steps:
                old = [(move.workload.source.name, move.source) for move in step.moves]
                rest, lingering = now - Counter(old), lingering + old
                now = rest + Counter((move.workload.source.name, move.target) for move in step.moves)
                for move in step.moves:
                    app = move.workload.source.name
                    assert self.takes([*(now - Counter([(app, move.target)])).elements()], app, move.target, lingering)
                    still_open = {f"n{k}" for k in range(4)} - step.closed - set(drained)
                    possible = {host for host in still_open if self.takes([*rest.elements()], app, host)}
                    assert move.target in possible and possible <= unsteered.get(move.workload, {move.target})
        return now


def test_an_order_is_found_whenever_there_is_one_and_its_cordons_leave_no_choice(tmp_path):
    seen = Counter()
    for seed in range(160):
        model = Model(draw := random.Random(seed))
        if not (now := model.scatter(draw)) or not (goal := model.scatter(draw)):
            continue
        before, after = (
            {app: " ".join(host for name, host in pods.elements() if name == app) for app in model.apps}
            for pods in (now, goal)
        )
        translation, placement = planned(tmp_path, dumped([*NODES, *model.objects()], **before), **after)
        if model.reaches(now, goal):
            waves, landing = waves_of(translation, placement)
            drained = {host for _, host in now} - {host for _, host in goal}
            assert model.replay(now, waves, landing.unsteered, drained) == goal, seed
            assert sum(len(step.moves) for steps in waves for step in steps) == (now - goal).total()
            seen["three waves"] += len(waves) > 2
        else:
            with pytest.raises(bnp.InputError, match="there is no order"):
                waves_of(translation, placement)
            seen["refused"] += 1
    assert min(seen["three waves"], seen["refused"]) >= 5, seen


ODD_NAMES = ["$(touch${IFS}ran)", "`>ran`';>ran;'", 'x[$(>ran)]"\\', "@PLAN@*"]


@pytest.fixture
def odd_script(tmp_path):
    nodes = [node(name) for name in ODD_NAMES]
    objects = dumped([*nodes, workload(ODD_NAMES[0], 2, cpu=2)], **{ODD_NAMES[0]: " ".join(ODD_NAMES[:2])})
    (tmp_path / "drain.sh").write_text(script(tmp_path, objects, **{ODD_NAMES[0]: " ".join(ODD_NAMES[2:])}))
    return tmp_path / "drain.sh"


def test_names_stay_text(odd_script, tmp_path):
    """This kubectl shows a cluster with no objects, so the script reads all its names, reports them and stops."""
    (tmp_path / "kubectl").write_text('#!/bin/sh\necho "$*" >>calls\n')
    (tmp_path / "kubectl").chmod(0o755)
    command = [shutil.which("bash"), odd_script]
    done = subprocess.run(command, cwd=tmp_path, env={"PATH": str(tmp_path)}, capture_output=True, text=True)
    assert done.returncode == 1 and "Stopped before any change" in done.stderr
    assert all(f"node {name} has gone" in done.stderr for name in ODD_NAMES)
    assert not (tmp_path / "ran").exists() and not re.search("patch|create", (tmp_path / "calls").read_text())


def in_bash(commands):
    folder = files("bnp.kubernetes.applying.drain") / "template"
    functions = "".join((folder / f"{name}.sh").read_text() for name in ("plan", "footprints"))
    return subprocess.run(["bash", "-fuc", functions + commands], capture_output=True, text=True, check=True).stdout


def test_the_script_adds_up_requests_as_the_reader_does(tmp_path):
    draw, pods, calls = random.Random(0), [], ""
    amounts = ("1", "250m", "1.500", "500001u", "7n", "3k", "2Ki", "1536Mi", "12e3", "5e-3", "2G", "1Ti", "0")

    def part(kind, words):
        requests = {name: draw.choice(amounts) for name in draw.sample(("cpu", "memory"), draw.randint(0, 2))}
        words += [f"{kind}:{name}={amount}" for name, amount in requests.items()]
        return container(**requests)

    for number in range(60):
        words = []
        kinds = draw.choices(("init", "container"), k=draw.randint(0, 3))
        first = [part(kind, words) | ({"restartPolicy": "Always"} if kind == "container" else {}) for kind in kinds]
        pods.append(pod(f"p{number}", nodeName="n0", initContainers=first, containers=[part("container", words)]))
        calls += f"add_up '{' '.join(words)}'; echo $total\n"
    cluster = translated(save(tmp_path / "dump.yaml", [node("n0"), *pods]))[0].cluster
    for found, line in zip(cluster.objects.of("Pod"), in_bash(calls).splitlines(), strict=True):
        ours, theirs = Counter(cluster.requests_of(found)), Counter(dict(word.split("=") for word in line.split()))
        assert int(theirs["cpu"]) == ours["cpu"] and 0 <= int(theirs["memory"]) - ours["memory"] <= 3  # rounded each


@pytest.mark.skipif(not shutil.which("shellcheck"), reason="shellcheck is not installed")
def test_the_script_passes_shellcheck(odd_script, tmp_path):
    (tmp_path / "idle.sh").write_text(script(tmp_path, dumped([node("done"), workload("a")], a="done"), a="done"))
    done = subprocess.run(["shellcheck", odd_script, tmp_path / "idle.sh"], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout


def test_the_command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "200")
    save(tmp_path / "dump.yaml", dumped([*NODES, workload("a"), workload("b", 2)], a="n0", b="n1 n1"))
    placement = {"default/a": {"a#1": "n1"}, "default/b": {"b#1": "n1", "b#2": "n1"}}
    bnp.write(bnp.Result(status="feasible", placement=placement), "plan.json")
    assert main(["drain", "dump.yaml", "plan.json", "-o", "drain.sh"]) == 0
    said = "".join(capsys.readouterr())
    assert "empties 1 node with 1 eviction in 1 wave" in said and "only replica moves: Deployment default/a" in said
    assert main(["drain", "dump.yaml", "plan.json", "-o", "dump.yaml"]) == 2
