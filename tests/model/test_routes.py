import dataclasses
import random
from fractions import Fraction
from itertools import combinations, pairwise, product

import networkx as nx
import numpy as np
import pytest

from bnp.errors import InputError
from bnp.model import Link, Network, Node, Routes, distances, routes, shortest
from bnp.model.network import all_routes, routes_fit


def network_of(names, weights, **options):
    links = [Link(tuple(ends), {}, {"delay": weight}) for ends, weight in weights.items()]
    return Network([Node(name) for name in names], links, **options)


@pytest.mark.parametrize("with_arrays", [False, True])
@pytest.mark.parametrize("seed", range(12))
def test_computed_routes_are_the_best_of_all_simple_paths(seed, with_arrays, monkeypatch):
    monkeypatch.setattr(shortest, "_WORTH_ARRAYS", 0 if with_arrays else 10**9)
    rng = random.Random(seed)
    names = "abcdefg"
    pairs = rng.sample(list(combinations(names, 2)), rng.randint(4, 11))
    weights = {rng.choice([pair, pair[::-1]]): Fraction(rng.randint(0, 3), 10) for pair in pairs}
    network = network_of(names, weights, route_by="delay")
    with_trees = dataclasses.replace(network)
    with_trees.route_trees()
    graph = nx.Graph(pairs)
    graph.add_nodes_from(names)

    def rank(path):
        return sum(network.link(*step).properties["delay"] for step in pairwise(path)), len(path), path[::-1]

    for source, target in product(names, repeat=2):
        paths = [[source]] if source == target else nx.all_simple_paths(graph, source, target)
        best = min(map(tuple, paths), key=rank, default=None)
        assert network.route(source, target) == with_trees.route(source, target) == best


@pytest.mark.parametrize("most_neighbours", [-1, 3, 99])
@pytest.mark.parametrize("seed", range(20))
def test_arrays_give_the_same_trees_as_exact_integers(seed, most_neighbours, monkeypatch):
    rng = random.Random(seed)
    names = list(map(str, range(30)))
    draw = [
        lambda: rng.randint(0, 2),
        rng.random,
        lambda: rng.choice([0, 1, 10**20, 10**20 + 1]),
        lambda: Fraction(rng.randint(1, 3), rng.choice([3, 10**17])),
    ][seed % 4]
    weights = {pair: draw() for pair in rng.sample(list(combinations(names, 2)), rng.randint(20, 90))}
    monkeypatch.setattr(distances, "_MOST_NEIGHBOURS", most_neighbours)
    found = []
    for threshold in (0, 10**9):
        monkeypatch.setattr(shortest, "_WORTH_ARRAYS", threshold)
        found.append(network_of(names, weights, route_by="delay").route_trees())
    assert all(map(np.array_equal, *found))


@pytest.mark.parametrize("searched_arcs", [0, 15, 10**9])
@pytest.mark.parametrize("seed", range(12))
def test_single_routes_break_ties_as_the_trees_do(seed, searched_arcs, monkeypatch):
    """After `searched_arcs`, the searches from both ends give way to the source's tree. Few of either are kept."""
    monkeypatch.setattr(shortest, "_WORTH_ARRAYS", 0)
    monkeypatch.setattr(shortest, "_FEW_NODES", 0)
    monkeypatch.setattr(shortest, "_CALL_OF_SCIPY", searched_arcs)
    monkeypatch.setattr(shortest, "_MOST_SEARCHED_ARCS", 500)
    monkeypatch.setattr(shortest, "_MOST_TREE_ENTRIES", 600)
    rng = random.Random(seed)
    names = list(map(str, range(30)))
    choices = [[0, 1], [0, 1, 10**20, 10**20 + 1], [rng.random() for _ in range(50)]][seed % 3]
    weights = {pair: rng.choice(choices) for pair in rng.sample(list(combinations(names, 2)), rng.randint(30, 70))}
    lazy, whole = (network_of(names, weights, route_by="delay" if seed % 4 else None) for _ in range(2))
    whole.route_trees()
    for pair in rng.sample(list(product(names, repeat=2)), 250):
        assert lazy.route(*pair) == whole.route(*pair)
    paths = lazy._shortest_paths
    assert "_trees" not in vars(lazy) and len(paths._trees) <= 20 and bool(paths._trees) == (searched_arcs < 10**9)


def test_a_very_large_network_has_single_routes_but_not_all():
    """It is a ring of 100 masts, each with 199 vehicles."""
    names = [str(number) for number in range(20_000)]
    ring = {(names[k], names[(k + 1) % 100]): 1 for k in range(100)}
    computed = network_of(names, ring | {(names[k], names[k % 100]): 1 for k in range(100, 20_000)})
    assert computed.route("19999", "19901") == ("19999", "99", "0", "1", "19901")
    assert dataclasses.replace(computed, routes=[["19999", "99", "0"]]) == computed
    assert not routes_fit(computed, 10**12)
    with pytest.raises(InputError, match='no link between "19999" and "0"'):
        dataclasses.replace(computed, routes=[["19999", "0"]])
    with pytest.raises(InputError, match="20,000 nodes are too many for that: the limit is 6,000 nodes"):
        computed.route_trees()


def test_weights_beyond_floats_are_compared_exactly(monkeypatch):
    monkeypatch.setattr(shortest, "_WORTH_ARRAYS", 0)
    network = network_of("abc", {"ab": 10**20, "bc": 1, "ac": 10**20 + 2}, route_by="delay")
    network.route_trees()
    assert network.route("a", "c") == ("a", "b", "c")


def test_a_listed_route_is_one_way_and_changes_no_other():
    network = network_of("abcde", {"ab": 1, "bc": 1, "ca": 1, "cd": 1}, routes=[["a", "b", "c"]], route_by="hops")
    assert [network.route(*pair) for pair in ("ac", "ca", "ad", "ae")] == [(*"abc",), (*"ca",), (*"acd",), None]
    start, arcs, reachable = network.route_table
    assert arcs[start[2] : start[3]].tolist() == [0, 2]
    assert arcs[start[3] : start[4]].tolist() == [5, 6]
    assert reachable[4].tolist() == [False] * 4 + [True]
    assert (start.dtype, arcs.dtype) == (np.int64, np.int32)


def test_routes_as_arrays_equal_routes_as_names():
    packed = Routes("cba", np.array([0, 3, 4]), np.array([2, 1, 0, 1]))
    triangle = {"ab": 1, "bc": 1, "ca": 1}
    network = network_of("abc", triangle, routes=packed)
    assert network.routes == (("a", "b", "c"), ("b",))
    assert network == network_of("abc", triangle, routes=[["a", "b", "c"]]) != network_of("abc", triangle)
    assert dataclasses.replace(network, routes=all_routes(network)) == network
    with pytest.raises(InputError, match="position in names"):
        Routes("ab", np.array([0, 2]), np.array([0, 2]))


def test_only_the_spelled_out_table_is_refused_for_its_size(monkeypatch):
    monkeypatch.setattr(routes, "MAX_ROUTE_LINKS", 7)
    network = network_of("abc", {"ab": 1, "bc": 1})
    assert network.route_trees().hops.sum() == 8
    assert network == network_of("abc", {"ab": 1, "bc": 1}, routes=[["a", "b"]])
    with pytest.raises(InputError, match="the limit is 7"):
        _ = network.route_table


@pytest.mark.parametrize("share_listed", [0, 0.1, 0.5, 1])
@pytest.mark.parametrize("seed", range(10))
def test_trees_hold_the_listed_and_the_computed_routes(seed, share_listed):
    rng = random.Random(seed)
    names = "abcdefg"
    ends = rng.sample(list(combinations(names, 2)), rng.randint(4, 12))
    graph = nx.Graph(ends)
    choices = [list(nx.all_simple_paths(graph, *pair)) for pair in product(graph, repeat=2)]
    listed = [rng.choice(paths) for paths in choices if paths and rng.random() < share_listed]
    rng.shuffle(listed)
    network = network_of(names, {pair: rng.randint(0, 3) for pair in ends}, route_by="delay", routes=listed)
    expected = [network.route(*pair) for pair in product(names, repeat=2)]
    arc_of = {step: 2 * k + back for k, pair in enumerate(ends) for back, step in enumerate([pair, pair[::-1]])}
    arcs = [[arc_of[step] for step in pairwise(route or ())] for route in expected]

    trees = network.route_trees()
    assert [trees.arcs(pair) for pair in range(49)] == arcs
    assert trees.hops.ravel().tolist() == [len(route or ()) - 1 for route in expected]
    assert network.route_table.arcs.tolist() == [arc for route in arcs for arc in route]
    prefixes = {tuple(route[:length]) for route in arcs for length in range(1, len(route))}
    assert len(trees.steps) == 49 + len(prefixes - set(map(tuple, arcs)))
    values = np.array([rng.randrange(10**30) for _ in arc_of], dtype=object)
    assert trees.fold(values, np.add, 0).tolist() == [sum(values[route]) for route in arcs]
    small = (values % 100).astype(np.int32)
    assert trees.fold(small, np.minimum, 100).tolist() == [min(small[route], default=100) for route in arcs]


def test_abandoned_routes_leave_nothing_behind():
    def network():
        return network_of("abc", {"ab": 1, "bc": 1, "ca": 1}, routes=[["a", "b", "c"]])

    polls = []
    expected = network().route_trees(lambda: polls.append(None))
    assert polls
    for allowed in range(len(polls)):
        abandoned = network()
        with pytest.raises(IndexError):
            abandoned.route_trees(([None] * allowed).pop)
        assert np.array_equal(abandoned.route_trees().steps, expected.steps)


def test_a_network_without_links_has_only_empty_routes():
    trees = network_of("ab", {}, routes=[["a"]]).route_trees()
    assert trees.hops.tolist() == [[0, -1], [-1, 0]]
    assert trees.fold(np.array([], dtype=int), np.add, 0).tolist() == [0] * 4
