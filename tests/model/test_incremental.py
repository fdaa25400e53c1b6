"""A checker and a cache of current nodes that last from step to step give what fresh ones give."""

import copy
import dataclasses
import json
import operator
import pickle
import random
import warnings
from collections import Counter
from dataclasses import replace

import pytest
import yaml

from bnp import Application, Dependency, InputError, Instance, Link, Network, Node, Service
from bnp.model import Checker, CurrentCache, audit, changes_of, check, edit_count, with_current
from tests.helpers.operator_instances import random_operator_instance
from tests.helpers.worlds import changing_worlds


def edit_placement(rng, world, placement):
    """Change the caller's placement in place. Most applications keep their hosts, and now and then a name is wrong."""
    nodes = [node.name for node in world.network.nodes]
    for name in placement.keys() - {each.name for each in world.applications} if rng.random() < 0.8 else ():
        del placement[name]
    for application in world.applications:
        names = [name for service in application.services for name in service.names]
        hosts, draw = placement.get(application.name), rng.random()
        if draw < 0.04:
            placement[application.name] = None
        elif draw < 0.05:
            placement.pop(application.name, None)
        elif not hosts or (draw < 0.5 and (set(hosts) != set(names) or not set(hosts.values()) <= set(nodes))):
            few = rng.sample(nodes, min(2, len(nodes)))
            placement[application.name] = {name: rng.choice(few) for name in names}
        elif draw < 0.08:
            hosts[rng.choice([*names, "unheard-of"])] = rng.choice([*nodes, "nowhere"])
        elif draw < 0.25:
            hosts[rng.choice(names)] = rng.choice(nodes)


def edit_table(rng, world):
    services = [service for application in world.applications for service in application.services]
    tables = [part.resources for part in (*world.network.nodes, *world.network.links, *services)]
    tables += [link.properties for link in world.network.links]
    if table := rng.choice(tables):
        table[rng.choice(list(table))] = rng.randint(0, 1)


def with_warnings(function, *arguments):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        return function(*arguments), [str(each.message) for each in caught]


def steps(seed, count):
    """Yield each world with what runs, the costs and limit of moves, and a placement to judge."""
    rng, running, placement, options = random.Random(seed), None, {}, (None, None, None)
    for changed in changing_worlds(seed, count):
        for _ in range(2):
            if rng.random() < 0.05:
                options = rng.choice([None, 0.5, 3, "inf"]), rng.choice([None, 1]), rng.choice([None, 2, "inf"])
            if rng.random() < 0.03:
                edit_table(rng, changed)
            if rng.random() < 0.2:
                running = copy.deepcopy(placement)
            edit_placement(rng, changed, placement)
            yield changed, running, options, placement


@pytest.mark.filterwarnings("ignore::bnp.InputWarning")
def test_lasting_results_equal_fresh_ones(monkeypatch):
    seen, examine = Counter(), audit._examine
    monkeypatch.setattr(audit, "_examine", lambda *arguments: seen.update(["examined"]) or examine(*arguments))
    words = ["capacity", "link from", "no route", "limit of", "apart", "together", "chain", "spread", "max_moves"]
    words += ["unknown node", "unknown service", "unknown application", "missing", "may not move", "allowed"]
    for seed in range(50):
        cache, checker = CurrentCache(), Checker()
        for world, running, options, placement in steps(seed, 12):
            instance, warned = with_warnings(cache.apply, world, running, *options)
            fresh, expected = with_warnings(with_current, pickle.loads(pickle.dumps(world)), running, *options)
            assert (instance.applications, instance.max_moves, warned) == (
                fresh.applications,
                fresh.max_moves,
                expected,
            )
            before = seen["examined"]
            verdict = checker.check(instance, placement)
            seen["kept"] += len(instance.applications) - (seen["examined"] - before)
            expected = check(fresh, placement)
            assert (verdict, verdict.costs) == (expected, expected.costs), seed
            assert checker.changes(instance, placement) == changes_of(fresh, placement), seed
            seen.update(word for word in words if any(word in text for text in verdict.violations))
            seen["valid"] += verdict.ok
    assert all(seen[word] for word in words) and seen["valid"] > 20 and seen["kept"] > 500, seen


def test_routes_are_followed_through_changes_of_links_that_they_do_not_use():
    applications = [
        Application(f"app{k}", [Service("a"), Service("b")], [Dependency("a", "b", {"mbps": 1}, {"ms": 4})])
        for k in range(12)
    ]
    nodes = [Node(f"n{k}") for k in range(9)]
    for seed in range(15):
        rng, checker, links = random.Random(seed), Checker(), {}
        placement = {each.name: {name: rng.choice(nodes).name for name in "ab"} for each in applications}
        for _ in range(30):
            ends = tuple(sorted(node.name for node in rng.sample(nodes, 2)))
            links[ends] = Link(ends, {"mbps": 3}, {"ms": rng.randint(1, 3)}, {"mbps": rng.randint(1, 99)})
            if len(links) > 7 + seed % 4:
                del links[rng.choice(list(links))]
            network = Network(rng.sample(nodes, len(nodes)), list(links.values()), route_by=rng.choice([None, "ms"]))
            if rng.random() < 0.2:
                network = replace(network, routes=[link.ends for link in network.links])
            instance = Instance(network, applications)
            assert checker.check(instance, placement) == check(instance, placement)


def line(step=0):
    """Vehicles `step` to `step + 3`, each linked to the mast."""
    cars = [f"car{k}" for k in range(step, step + 4)]
    network = Network(
        [Node(name, 1, {"cpu": 4}) for name in ["mast", *cars]],
        [Link((name, "mast"), {"mbps": 2}, {"ms": 1}) for name in cars],
    )
    services = [Service("film", {"cpu": 1}), Service("detect", {"cpu": 1})]
    applications = [
        Application(name, services, [Dependency("film", "detect", {"mbps": 1}, {"ms": 1})]) for name in cars
    ]
    return Instance(network, applications), {name: {"film": name, "detect": "mast"} for name in cars}


def test_only_what_has_changed_is_a_new_object():
    (world, running), cache = line(), CurrentCache()
    first = cache.apply(world, running, 5).applications
    running["car1"]["detect"] = "car1"
    second = cache.apply(replace(world, network=line()[0].network), copy.deepcopy(running), 5.0).applications
    assert list(map(operator.is_, first, second)) == [True, False, True, True]
    assert not any(map(operator.is_, second, cache.apply(world, running, 6).applications))


@pytest.mark.parametrize(
    "edit",
    [
        lambda world: world.applications[0].services[1].resources.update(cpu=3),
        lambda world: world.applications[0].services[1].properties.setdefault("gpu", 1),
        lambda world: world.applications[0].services[1].select.__ior__({"zone": ("a",)}),
        lambda world: world.applications[0].dependencies[0].resources.__setitem__("mbps", 3),
        lambda world: world.network.nodes[0].resources.clear(),
        lambda world: world.network.nodes[0].resources.pop("cpu"),
        lambda world: world.network.nodes[0].resources.popitem(),
        lambda world: world.network.nodes[0].resources.__delitem__("cpu"),
        lambda world: world.network.links[0].properties.__setitem__("ms", 2),
    ],
)
@pytest.mark.parametrize(
    "copied", [lambda world: world, copy.deepcopy, lambda world: pickle.loads(pickle.dumps(world))]
)
def test_an_edit_in_place_is_noticed(edit, copied):
    (world, placement), cache, checker = line(), CurrentCache(), Checker()
    world = copied(world)
    assert checker.check(cache.apply(world, placement), placement).ok
    edit(world)
    assert not checker.check(cache.apply(world, placement), placement).ok


def test_computed_routes_follow_an_edit_in_place():
    links = [Link(tuple(ends), properties={"ms": 1}) for ends in ("ab", "bc", "ac")]
    network = Network([Node(name) for name in "abc"], links, route_by="ms")
    assert network.route_trees().hops[0, 2] == 1
    links[2].properties["ms"] = 5
    assert network.route("a", "c") == ("a", "b", "c") and network.route_trees().hops[0, 2] == 2


def test_tables_pass_for_dicts_and_copying_is_no_edit():
    before, instance = edit_count(), random_operator_instance(1)
    assert copy.deepcopy(instance) == pickle.loads(pickle.dumps(instance)) == instance
    node = Node("n", resources={"cpu": 2})
    assert repr(node.resources) == "{'cpu': 2}" and node.resources == {"cpu": 2}
    assert json.loads(json.dumps(dataclasses.asdict(node)))["resources"] == {"cpu": 2}
    assert yaml.safe_dump(node.resources) == yaml.dump(node.resources) == "cpu: 2\n"
    assert edit_count() == before


def test_a_refused_placement_leaves_nothing_half_done():
    (world, placement), cache, checker = line(), CurrentCache(), Checker()
    for call in (cache.apply, checker.check):
        expected = call(world, placement)
        with pytest.raises(InputError, match='application "car3": a service\'s node must be a text'):
            call(world, placement | {"car0": None, "car3": {"film": 1.5}})
        assert call(world, placement) == expected


def test_what_is_kept_does_not_grow():
    cache, checker, sizes = CurrentCache(), Checker(), []
    for step in range(101, 200):
        world, placement = line(step)
        instance = cache.apply(world, line(step - 1)[1], 1, 9, warn=False)
        assert checker.check(instance, placement).ok and checker.changes(instance, placement)
        sizes.append(len(pickle.dumps((cache, checker))))
    assert sizes[-1] < 1.05 * sizes[5]
