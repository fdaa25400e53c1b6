"""A link's `duplex`, from the file to the answer."""

from dataclasses import replace

import pytest

import bnp
from bnp import Application, Dependency, InputError, Instance, Link, Network, Node, Service
from bnp.model import Checker, usage
from bnp.simulation.greedy import greedy

ACROSS = {"talk": {"left": "a", "right": "b"}}


def talk(duplex, *, right=("a", "b"), back=6):
    """Two services send 6 one way and `back` the other. The link carries 10, and node b is the cheap one."""
    network = Network([Node("a", 5), Node("b", 1)], [Link(("b", "a"), {"mbps": 10}, duplex=duplex)])
    services = [Service("left", nodes=["a"]), Service("right", nodes=right)]
    both = [Dependency("left", "right", {"mbps": 6}), Dependency("right", "left", {"mbps": back})]
    return Instance(network, [Application("talk", services, both)])


@pytest.mark.parametrize(("duplex", "back", "cost"), [("full", 6, 6), ("half", 4, 6), ("half", 5, 10)])
def test_both_directions_share_the_capacity(duplex, back, cost):
    instance = talk(duplex, back=back)
    result = bnp.solve(instance)
    assert (result.status, result.cost) == ("optimal", cost)
    assert bnp.check(instance, greedy(instance)).cost == cost


def test_the_checker_and_the_usage_add_both_directions():
    assert bnp.check(talk("half"), ACROSS).violations == (
        'link between "b" and "a", in both directions together: 12 of resource "mbps" is used, '
        "above the capacity of 10",
    )
    assert [loads["mbps"].used for loads in usage(talk("half"), ACROSS).links.values()] == [12, 12]


def test_less_traffic_one_way_relieves_the_other():
    whole, checker = talk("half"), Checker()
    (both,) = whole.applications
    one_way = [replace(both, name=each.source, dependencies=[each]) for each in both.dependencies]
    instance = replace(whole, applications=one_way)
    assert not checker.check(instance, {"left": ACROSS["talk"], "right": ACROSS["talk"]})
    assert checker.check(instance, {"left": ACROSS["talk"], "right": {"left": "a", "right": "a"}})


def test_the_reason_names_the_link():
    assert 'runs out of "mbps" on link "b" <-> "a"' in bnp.solve(talk("half", right=["b"])).reason


def test_it_is_written_as_version_4_and_a_wrong_mode_is_refused(tmp_path):
    bnp.write(talk(" Half"), tmp_path / "talk.toml")
    assert (tmp_path / "talk.toml").read_text().startswith("format_version = 4")
    assert bnp.read(tmp_path / "talk.toml") == talk("half") != talk("full")
    with pytest.raises(InputError, match=r'link between "b" and "a": unknown duplex mode "halve".*"half"'):
        talk("halve")


def test_a_graph_takes_it_as_a_default_and_for_single_links(tmp_path):
    (tmp_path / "line.gml").write_text(
        'graph [ node [ id 0 label "a" ] node [ id 1 label "b" ] node [ id 2 label "c" ] '
        "edge [ source 0 target 1 ] edge [ source 1 target 2 ] ]"
    )
    (tmp_path / "line.toml").write_text(
        'applications = []\n[network]\ngraph = "line.gml"\nlink_defaults = { duplex = "half" }\n'
        'links = [{ ends = ["c", "b"], duplex = "full" }]'
    )
    assert [link.duplex for link in bnp.read(tmp_path / "line.toml").network.links] == ["half", "full"]
