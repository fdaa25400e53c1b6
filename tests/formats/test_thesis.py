import contextlib
import math

import pytest

from bnp.errors import InputError
from bnp.formats import read, write
from bnp.model import Dependency, Link, Node, Service
from tests.helpers.samples import FOUR, SAMPLES, load, refusal


def test_four_files(tmp_path):
    instance = load(tmp_path, "net.dat")
    network = instance.network
    assert network.nodes[1] == Node("1", 100.5, {"core": 4}, {"has_camera": 0, "has_gpu": 1})
    assert network.nodes[2].resources == {"core": math.inf}
    assert network.links[1] == Link(("1", "2"), {"bandwidth": 20}, {"latency": 2})
    assert (network.route("0", "2"), network.route("2", "0")) == (("0", "1", "2"), ("2", "0"))
    members = {each.name: [service.name for service in each.services] for each in instance.applications}
    assert members == {"app0": ["0", "3"], "app1": ["1", "2"], "app2": ["4"]}
    assert instance.applications[0].dependencies == (Dependency("3", "0", {"bandwidth": 5}, {"latency": 2}),)


def test_a_named_pair_of_files_is_one_application(tmp_path):
    [application] = load(tmp_path, "thesis.toml", SAMPLES["thesis.toml"] + "rejection_cost = 9\n").applications
    assert (application.name, len(application.services), application.rejection_cost) == ("all", 5, 9)


def test_a_thesis_application_on_an_inline_network_that_knows_no_cameras(tmp_path):
    (tmp_path / "one.dat").write_text("1\n\n")
    (tmp_path / "one_rp.dat").write_text("core\n3\nhas_camera\n0\nhas_gpu\n0\nbandwidth\nlatency\n")
    text = (
        'network.nodes = [{ name = "n", resources = { core = 4 } }]\n'
        'applications = [{ name = "one", topology = "one.dat", resources = "one_rp.dat" }]'
    )
    assert load(tmp_path, "inline.toml", text).applications[0].services == (Service("0", {"core": 3}),)


def test_a_network_of_one_node(tmp_path):
    load(tmp_path, "net.dat")
    (tmp_path / "net.dat").write_text("1\n\n7\n0 0 : 0")
    (tmp_path / "net_rp.dat").write_text("core\n3\nhas_camera\n0\nhas_gpu\n0")
    assert [node.cost for node in read(*(tmp_path / name for name in FOUR)).network.nodes] == [7]


@pytest.mark.parametrize(
    ("name", "old", "new", "line", "cause"),
    [
        ("net.dat", "3\n", "three\n", 1, "number of nodes"),
        ("net.dat", "3\n", "999999999999\n", 1, "limit is 30,000 nodes"),
        ("apps.dat", "5\n", "9" * 5000 + "\n", 1, "limit is 100,000 services"),
        ("net.dat", "1,2 ", "1,3 ", 2, "unknown node 3"),
        ("net.dat", "1,2 ", "1,0 ", 2, "duplicate link"),
        ("apps.dat", "1,2", "1,1", 2, "to itself"),
        ("net.dat", "100.5", "100,5", 3, "decimal comma"),
        ("net.dat", "100.5", "-1", 3, "cost of node 1 is negative"),
        ("net.dat", "100.5", "inf", 3, "must be finite"),
        ("net.dat", "100.5", "1e" + "9" * 30, 3, "exponent"),
        ("net.dat", " 100.5", "", 3, "expected 3 values of cost"),
        ("net.dat", "0 1 : 0 1", "0 1 0 1", 5, "expected a route"),
        ("net.dat", "0 1 : 0 1", "0 1 : 0 x 1", 5, "expected a route"),
        ("net.dat", "0 1 : 0 1", "\n\n0 1 : 0 2", 7, "must start and end"),
        ("net.dat", "0 1 : 0 1", f"0 1 : 0 {2**64 + 2} 1", 5, "unknown node"),
        ("net.dat", "1 1 : 1", "1 1 : 1 0 1", 8, "twice"),
        ("net.dat", "1 1 : 1", "1 0 : 1 0", 8, "duplicate route"),
        ("net.dat", "1 2 : 1 2\n", "", 11, "route from 1 to 2 is missing"),
        ("net_rp.dat", "has_gpu", "has_gpus", 5, 'Did you mean "has_gpu"?'),
        ("net_rp.dat", "has_gpu", "core", 5, "duplicate section"),
        ("net_rp.dat", "8 4", "nan 4", 2, "NaN"),
        ("net_rp.dat", "1,2 20", "1,2 2,5", 9, "decimal comma"),
        ("net_rp.dat", "1,2 20\n", "", 7, "bandwidth of link 1,2 is missing"),
        ("apps_rp.dat", "3,0 5", "0,3 5", 8, "not in apps.dat"),
        ("apps_rp.dat", "1,2 6", "3,0 6", 9, "duplicate bandwidth"),
    ],
)
def test_errors_name_file_line_and_cause(tmp_path, name, old, new, line, cause):
    message = refusal(tmp_path, name, old, new)
    assert message.startswith(f"{tmp_path / name}: line {line}: ")
    assert cause in message


@pytest.mark.parametrize("name", FOUR)
def test_a_truncated_file_is_refused_or_has_lost_nothing(tmp_path, name):
    accepted = []
    for size in range(len(SAMPLES[name])):
        with contextlib.suppress(InputError):
            load(tmp_path, name, SAMPLES[name][:size])
            accepted.append(size)
    assert accepted == [len(SAMPLES[name].rstrip())]


def test_the_wrong_number_or_order_of_files(tmp_path):
    load(tmp_path, "net.dat")
    paths = [tmp_path / name for name in FOUR]
    for given, cause in [(paths[:1], "four thesis"), (paths[:2], "got 2 files"), (paths[::-1], "a topology file")]:
        with pytest.raises(InputError, match=cause):
            read(*given)


def test_published_instances(thesis_data, tmp_path):
    files = sorted((thesis_data / "instances").glob("*.toml"))
    for file in files[6::70]:
        instance = read(file)
        write(instance, tmp_path / "converted.toml")
        assert read(tmp_path / "converted.toml") == instance
    folder = thesis_data / "solver" / "DATASET_2"
    names = ["networks/network_030_c", "networks/network_030_c_rp_4"]
    names += ["apps_merged_FINAL/id_0009", "apps_merged_FINAL/id_0009_rp"]
    merged, named = read(*(folder / f"{name}.dat" for name in names)), read(thesis_data / "instances" / "009.toml")
    assert merged.network == named.network
    demands = [[[each.resources for each in app.services] for app in both.applications] for both in (merged, named)]
    assert demands[0] == demands[1]
