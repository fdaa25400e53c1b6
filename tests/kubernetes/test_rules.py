"""Rules between pods, against a second reading of the scheduler that tries every order of the pods."""

import random
from collections import Counter

import pytest

import bnp
from benchmarks.kubernetes.objects import HOSTNAME, REQUIRED, ZONE, avoiding, joining, node, pod, skew, term, workload
from bnp import InputError
from bnp.kubernetes.rules.spread import least_count
from tests.helpers.kubernetes import allowed, outcomes, placement_of, read, running


class Scheduler:
    """The filters of the default scheduler on pods that are given as (name, labels, spec), in one namespace."""

    def __init__(self, nodes):
        self.nodes = {each["metadata"]["name"]: each for each in nodes}

    def value(self, name, key):
        return self.nodes[name]["metadata"]["labels"].get(key)

    def shares(self, one, other, key):
        return self.value(one, key) is not None and self.value(one, key) == self.value(other, key)

    def selects(self, name, spec):
        return all(self.value(name, key) == value for key, value in spec.get("nodeSelector", {}).items())

    def passes(self, new, name, placed):
        _, _, spec = new
        if self.nodes[name]["spec"].get("taints") or not self.selects(name, spec):
            return False
        for other, there in placed:
            for owner, target in ((new, other), (other, new)):
                if any(
                    picks(t, target) and self.shares(name, there, t["topologyKey"])
                    for t in terms(owner, "podAntiAffinity")
                ):
                    return False
        return self.has_company(new, name, placed) and all(
            self.is_even(new, name, placed, limit) for limit in spec.get("topologySpreadConstraints", ())
        )

    def has_company(self, new, name, placed):
        for wanted in terms(new, "podAffinity"):
            key = wanted["topologyKey"]
            found = [there for other, there in placed if picks(wanted, other) and self.value(there, key)]
            first = not found and picks(wanted, new) and self.value(name, key)
            if not first and not any(self.shares(name, there, key) for there in found):
                return False
        return True

    def is_even(self, new, name, placed, limit):
        key = limit["topologyKey"]
        counted = [
            each
            for each in self.nodes
            if self.value(each, key)
            and (limit.get("nodeAffinityPolicy") == "Ignore" or self.selects(each, new[2]))
            and not (limit.get("nodeTaintsPolicy") == "Honor" and self.nodes[each]["spec"].get("taints"))
        ]
        counts = Counter({self.value(each, key): 0 for each in counted})
        counts.update(self.value(there, key) for other, there in placed if there in counted and picks(limit, other))
        least = min(counts.values()) if len(counts) >= limit.get("minDomains", 1) else 0
        return name in counted and counts[self.value(name, key)] + picks(limit, new) - least <= limit["maxSkew"]

    def outcomes(self, waiting, bound):
        kinds = {each[0]: each for each in (*waiting, *(each for each, _ in bound))}
        level = {tuple(sorted((each[0], there) for each, there in bound))}
        wanted = Counter(each[0] for each in waiting)
        for _ in waiting:
            level = {
                tuple(sorted([*state, (kind, name)]))
                for state in level
                for kind in wanted - Counter(kind for kind, _ in state)
                for name in self.nodes
                if self.passes(kinds[kind], name, [(kinds[other], there) for other, there in state])
            }
        return {frozenset(Counter(state).items()) for state in level}


def picks(rule, target):
    return rule["labelSelector"]["matchLabels"].items() <= target[1].items()


def terms(owner, kind):
    return owner[2].get("affinity", {}).get(kind, {}).get(REQUIRED, ())


def random_case(seed):
    draw = random.Random(seed)
    zones = draw.choice(["aab", "abc", "abb", "ab ", "aabb"])
    nodes = [node(f"n{k}", 16, labels={ZONE: zone} if zone != " " else {}) for k, zone in enumerate(zones)]
    if draw.random() < 0.2:
        nodes[-1]["spec"]["taints"] = [{"key": "kept", "effect": "NoSchedule"}]
    sizes = dict(zip("xyz", draw.choice([(4,), (5,), (2, 2), (3, 1), (1, 3), (2, 1, 1)]), strict=False))
    if len(nodes) > 3:
        sizes["x"] = min(sizes["x"], 4)

    def rule(name):
        picked = term(draw.choice([name, name, *sizes, "still"]), draw.choice([HOSTNAME, ZONE]))
        if draw.random() < 0.25:
            picked["labelSelector"] = {"matchLabels": {"team": "all"}}
        options = draw.choice(
            [{}, {}, {"minDomains": 3}, {"nodeTaintsPolicy": "Honor"}, {"nodeAffinityPolicy": "Ignore"}]
        )
        limit = skew(name, most=draw.choice([1, 1, 2, 3]), **options) | picked
        return draw.choice(
            [
                {},
                {"affinity": avoiding(picked)},
                {"affinity": joining(picked)},
                *[{"topologySpreadConstraints": [limit]}] * 2,
            ]
        )

    def selector():
        return {"nodeSelector": {ZONE: "a"}} if draw.random() < 0.15 else {}

    made = [workload(name, size, labels={"team": "all"}, **rule(name), **selector()) for name, size in sizes.items()]
    still = [pod("still", labels={"team": draw.choice(["all", "none"])}, nodeName="n0")] * (draw.random() < 0.3)
    return nodes, made, still


def test_every_valid_placement_can_be_scheduled_and_only_a_stricter_rule_loses_any(tmp_path):
    tally = Counter()
    for seed in range(100):
        nodes, made, still = random_case(seed)
        instance, _ = read(tmp_path, [*nodes, *made, *still])

        def as_pod(name, template):
            return name, template["metadata"]["labels"], template["spec"]

        waiting = [
            as_pod(each["metadata"]["name"], each["spec"]["template"])
            for each in made
            for _ in range(each["spec"]["replicas"])
        ]
        theirs = Scheduler(nodes).outcomes(waiting, [(as_pod("still", each), "n0") for each in still])
        ours = outcomes(instance)
        assert ours <= theirs, seed
        assert instance.stricter or ours == theirs, seed
        tally[bool(instance.stricter), bool(ours)] += 1
    assert tally[False, True] > 40 and tally[True, True] > 10 and tally[False, False] > 5, tally


@pytest.mark.parametrize("domains", [1, 2, 3, 4])
def test_the_window_of_a_skew_is_called_exact_only_if_it_is(domains):
    splits = [()]
    for _ in range(domains):
        splits = [(*split, count) for split in splits for count in range(10)]
    for pods in range(1, 10):
        for most in (1, 2, 3):
            fair = [each for each in splits if sum(each) == pods and max(each) - min(each) <= most]
            least, exact = least_count(pods, domains, most)
            assert least == min(map(min, fair))
            assert exact == all(max(each) <= least + most for each in fair)


THREE = [node(f"n{k}", 16, labels={ZONE: zone}) for k, zone in enumerate("abc")]


def test_workloads_that_all_avoid_each_other_share_one_rule(tmp_path):
    everyone = {"labelSelector": {"matchLabels": {"team": "all"}}, "topologyKey": HOSTNAME}
    made = [workload(f"w{k}", labels={"team": "all"}, affinity=avoiding(everyone)) for k in range(30)]
    instance, said = read(tmp_path, [*THREE, *made])
    assert [(len(rule.services), rule.over, rule.at_most) for rule in instance.spread] == [(30, None, 1)]
    assert len(instance.applications) == 30 and not said


def test_too_many_pairs_of_replicas_make_the_rule_stricter(tmp_path):
    instance, said = read(tmp_path, [*THREE, workload("x", 20, affinity=avoiding(term("y"))), workload("y", 30)])
    assert len(instance.spread) == 30
    assert said == [f"stricter rule: {note}" for note in instance.stricter] and "Deployment default/x" in said[0]


def test_a_stricter_rule_still_allows_what_runs(tmp_path):
    cache, web = workload("cache", 3), workload("web", 2, affinity=joining(term("cache")))
    wide = workload("wide", 4, topologySpreadConstraints=[skew("wide", most=3)])
    now = {"cache": ["n0", "n1", "n2"], "web": ["n2", "n2"], "wide": ["n0", "n0", "n1", "n2"]}
    pods = [each for made in (cache, web, wide) for each in running(made, *now[made["metadata"]["name"]])]
    instance, _ = read(tmp_path, [*THREE, cache, web, wide, *pods])
    assert instance.stricter and bnp.check(instance, placement_of(instance, **now))


@pytest.mark.parametrize(
    ("rule", "nodes", "broken"),
    [
        ({"topologySpreadConstraints": [skew("x")]}, "n0 n0 n1 n2", False),
        ({"topologySpreadConstraints": [skew("x")]}, "n0 n0 n1", False),
        ({"topologySpreadConstraints": [skew("x")]}, "n0 n0 n1 n1", True),
        ({"topologySpreadConstraints": [skew("x")]}, "n0 n0 n0", True),
        ({"affinity": avoiding(term("x"))}, "n0 n0", True),
        ({"affinity": joining(term("x", ZONE))}, "n0 n1", True),
    ],
)
def test_holding_running_pods_to_a_rule_that_they_break_is_stricter(tmp_path, rule, nodes, broken):
    made = workload("x", 4, **rule)
    instance, _ = read(tmp_path, [*THREE, made, *running(made, *nodes.split())])
    assert ["must move" in note for note in instance.stricter] == [True] * broken


def test_a_daemon_s_host_port_and_company_take_nodes_away(tmp_path):
    listening = [{"name": "main", "image": "example", "ports": [{"containerPort": 80, "hostPort": 80}]}]
    daemon = workload("proxy", kind="DaemonSet", containers=listening, nodeSelector={ZONE: "a"})
    made = [workload("gate", containers=listening), workload("friend", affinity=joining(term("proxy")))]
    instance, _ = read(tmp_path, [*THREE, daemon, *made])
    assert (allowed(instance, "gate"), allowed(instance, "friend")) == ({"n1", "n2"}, {"n0"})
    assert not instance.stricter


def test_a_namespace_s_labels_are_read_or_assumed_to_match(tmp_path):
    other = pod("other", nodeName="n0")
    other["metadata"]["namespace"] = "lab"
    shy = workload("shy", affinity=avoiding(term("other", namespaceSelector={"matchLabels": {"stage": "live"}})))
    instance, _ = read(tmp_path, [*THREE, other, shy])
    assert allowed(instance, "shy") == {"n1", "n2"} and "namespaceSelector" in instance.stricter[0]
    instance, _ = read(
        tmp_path, [*THREE, other, shy, {"apiVersion": "v1", "kind": "Namespace", "metadata": {"name": "lab"}}]
    )
    assert len(allowed(instance, "shy")) == 3 and not instance.stricter


def test_the_template_s_hash_stands_for_the_workload_itself(tmp_path):
    own = {"labelSelector": {}, "matchLabelKeys": ["pod-template-hash"], "topologyKey": HOSTNAME}
    instance, _ = read(tmp_path, [*THREE, workload("x", 2, affinity=avoiding(own)), workload("y", 2)])
    assert [dict(rule.services) for rule in instance.spread] == [{"default/x": ("x",)}]


@pytest.mark.parametrize(
    ("rule", "cause"),
    [
        ({"topologySpreadConstraints": [skew("agent")]}, "counts the pods of DaemonSet default/agent"),
        (
            {
                "affinity": avoiding(
                    term("x") | {"labelSelector": {"matchLabels": {"apps.kubernetes.io/pod-index": "0"}}}
                )
            },
            "pod-index",
        ),
        ({"resourceClaims": [{"name": "card"}]}, "which nodes have these devices"),
    ],
)
def test_a_rule_that_cannot_even_be_made_stricter_is_refused(tmp_path, rule, cause):
    with pytest.raises(InputError, match=rf"cluster.yaml: line \d+: Deployment default/x: .*{cause}"):
        read(tmp_path, [*THREE, workload("agent", kind="DaemonSet"), workload("x", 2, **rule)])
