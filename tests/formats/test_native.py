import json
import math
import unicodedata
from fractions import Fraction

import numpy as np
import pytest

from bnp.errors import InputError, InputWarning
from bnp.formats import is_instance_file, read, read_result, result_json, write, writer
from bnp.model import Application, Dependency, Instance, Link, Network, Node, Result, Service, limits
from tests.helpers.samples import FOUR, SAMPLES, load, refusal

pytestmark = pytest.mark.filterwarnings("ignore::bnp.errors.InputWarning")


def test_every_key_of_an_inline_instance(tmp_path):
    network = Network(
        [Node("café", 150, {"cpu": 2.5}, {"camera": 1}), Node("cloud", 10, {"cpu": math.inf})],
        [Link(("café", "cloud"), {"bandwidth": 50}, {"latency": Fraction(1, 10), "up": Fraction(99, 100)})],
        route_by="latency",
        aggregate={"up": "product"},
    )
    services = [
        Service("capture", {"cpu": 0.5}, {"camera": 1}, ["café"]),
        Service("detect", {"cpu": 4}, current="cloud", migration_cost=math.inf),
    ]
    flow = Dependency("capture", "detect", {"bandwidth": 20}, {"up": 0.9})
    application = Application("watch", services, [flow], [["capture", "detect"]], 5000)
    assert load(tmp_path, "inline.toml") == Instance(network, [application])


def test_decimals_keep_more_digits_than_a_float(tmp_path):
    for name in ("inline.toml", "inline.json"):
        instance = load(tmp_path, name, SAMPLES[name].replace("2.5", "0.30000000000000000001"))
        assert instance.network.nodes[0].resources["cpu"] == Fraction(3 * 10**19 + 1, 10**20)


@pytest.mark.parametrize(
    ("name", "old", "new", "cause"),
    [
        ("inline.toml", "[network]", "[netwrk]", 'unknown key "netwrk". Did you mean "network"?'),
        ("inline.toml", "cost = 10", "cots = 10", 'network: node "cloud": unknown key "cots". Did you mean "cost"?'),
        ("inline.toml", "current", "curent", 'application "watch", service "detect": unknown key "curent"'),
        ("inline.toml", "cpu = 4", "cpus = 4", 'service "detect": unknown resource "cpus". Did you mean "cpu"?'),
        ("inline.toml", "cpu = 4", "cpu = -4", 'application "watch", service "detect": resource "cpu" is negative'),
        ("inline.toml", 'from = "capture", ', "", 'dependency number 1: the key "from" is missing'),
        ("inline.toml", "cpu = 4", "cpu = nan", "NaN"),
        ("inline.json", "2.5", "NaN", "NaN"),
        ("inline.toml", "2.5", "2,5", "decimal comma"),
        ("inline.json", "2.5", "2,5", "decimal comma"),
        ("inline.toml", "5000", "5000 5", "line 15: not valid TOML"),
        ("inline.json", '"cost": 10,', '"cost": 10', "line 4: not valid JSON"),
        ("inline.json", "}}]}]}", "}}", "cut short"),
        ("inline.json", "}}]}]}", "}}]}],\n}", "Remove the comma"),
        ("inline.toml", '"watch"', "“watch”", "straight quotes"),
        ("inline.json", '"cost": 10', '"cost": 10, "cost": 1', 'duplicate key "cost"'),
        ("inline.toml", "cost = 10", "cost = 10, Cost = 1", 'duplicate key "cost"'),
        ("inline.toml", "apart =", "name =", "duplicate key"),
        ("inline.toml", "[[applications]]", "[applications]", "two brackets"),
        ("inline.toml", "route_by", 'topology = "x"\nroute_by', 'cannot be used with "topology"'),
        ("inline.toml", "route_by", "node_defaults = {}\nroute_by", 'needs "graph"'),
        ("inline.toml", "apart =", 'topology = "x"\napart =', 'cannot be used with "topology"'),
        ("thesis.toml", "net.dat", "nett.dat", 'no such file. Did you mean "net.dat"?'),
        ("thesis.toml", 'resources = "net_rp.dat"', "", 'the key "resources" is missing'),
        ("inline.toml", "[network]", "format_version = 99\nnew = 1\n[network]", "Upgrade bnp"),
        ("inline.toml", "5000", "1e999999999", "limit is 30 digits"),
        ("inline.json", "5000", "1e" + "9" * 30, "limit is 30 digits"),
        ("inline.json", "5000", "9" * 5000, "limit is 30 digits"),
        ("inline.toml", "5000", "0x" + "f" * 5000, "limit is 30 digits"),
        ("inline.json", "5000", "[" * 40 + "]" * 40, "limit is 32 levels"),
        ("inline.json", "5000", "[" * 100_000, "limit is 32 levels"),
        ("inline.toml", "5000", "[" * 100_000, "limit is 32 levels"),
        ("inline.toml", "apart", "a." * 100_000 + "b", "limit is 32 levels"),
        ("solution.json", "{", '{"format_version": 2, ', "Upgrade bnp"),
        ("solution.json", '"placement"', '"placment"', 'the key "placement" is missing'),
        ("solution.json", '"feasible"', '"feasable"', 'Did you mean "feasible"?'),
        ("solution.json", "160.5", "NaN", "cost: expected a finite number"),
        ("solution.json", '"cloud"', "[]", 'application "watch"'),
    ],
    ids=lambda value: value[:24],
)
def test_errors_name_the_file_place_and_cause(tmp_path, name, old, new, cause):
    message = refusal(tmp_path, name, old, new)
    assert message.startswith(f"{tmp_path / name}: ")
    assert cause in message


def test_a_file_past_the_size_limit(tmp_path):
    with open(tmp_path / "huge.toml", "wb") as file:
        file.truncate(limits.MAX_FILE_BYTES + 1)
    with pytest.raises(InputError, match="limit on file size is 256 MiB"):
        read(tmp_path / "huge.toml")


def commented(text):
    return "# é, 1: 2\n" + text.replace("\n", "  # it's a note\n")


FORMS = {
    "utf-8 mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16-be unmarked": lambda text: text.encode("utf-16-be"),
    "utf-32": lambda text: text.encode("utf-32"),
    "windows-1252": lambda text: text.encode("cp1252"),
    "one line in windows-1252": lambda text: text.encode().replace("é".encode(), "é".encode("cp1252"), 1),
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "cr": lambda text: text.replace("\n", "\r"),
    "tabs": lambda text: text.replace(" ", "\t"),
    "trailing spaces and blank lines": lambda text: "\n" + text.replace("\n", " \t\n\n"),
    "no final newline": str.rstrip,
    "decomposed": lambda text: unicodedata.normalize("NFD", text),
    "one name decomposed": lambda text: text.replace("é", "e\u0301", 1),
    "comments": lambda text: text if text.startswith("<") else commented(text),
}


@pytest.mark.parametrize("name", SAMPLES)
def test_files_as_people_save_them(tmp_path, name):
    clean = load(tmp_path, name)
    assert [form for form, save in FORMS.items() if load(tmp_path, name, save(SAMPLES[name])) != clean] == []


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("net_rp.dat", ["core", "has_gpu", "latency"]),
        ("inline.toml", ["network", "applications", "name", "from", "true", "inf", "product"]),
        ("inline.json", ["network", "services", "true", "null", "inf"]),
        ("solution.json", ["placement", "feasible"]),
        ("graph.gml", ["graph", "node", "edge", "id", "label", "source", "target"]),
    ],
)
def test_keywords_in_any_case(tmp_path, name, words):
    text = SAMPLES[name]
    for word in words:
        text = text.replace(word, word.upper())
    assert load(tmp_path, name, text) == load(tmp_path, name)


def test_a_guessed_code_page_warns(tmp_path):
    with pytest.warns(InputWarning, match="line 3.*Windows-1252"):
        load(tmp_path, "inline.toml", SAMPLES["inline.toml"].encode("cp1252"))


@pytest.mark.parametrize(
    "written",
    [r'"données\net.dat"', r'"données\\net.dat"', r"'.\données\net.dat'", r'"donn\u00e9es\NET.DAT"'],
)
def test_paths_from_other_systems(tmp_path, written):
    clean = load(tmp_path, "thesis.toml")
    folder = tmp_path / unicodedata.normalize("NFD", "données")
    folder.mkdir()
    (tmp_path / "net.dat").rename(folder / "net.dat")
    (tmp_path / "WINDOWS.TOML").write_bytes(SAMPLES["thesis.toml"].replace('"net.dat"', written).encode())
    assert read(tmp_path / "WINDOWS.TOML") == clean


def awkward():
    names = ['q"uote\\', "new\nline\x7f\u2028", "# 雲 🚚", 'graph = "a\\b"', "'''"]
    nodes = [Node(name, Fraction(1, 3), {name: 2**70, "a.b": math.inf}, {"p": Fraction(1, 2**30)}) for name in names]
    services = [Service(names[0], {names[1]: 1e-9}, nodes=[]), Service("s", current=names[2], migration_cost=math.inf)]
    links = [Link((names[0], name)) for name in names[1:4]]
    return Instance(Network(nodes, links), [Application(names[3], services, rejection_cost=0)])


@pytest.mark.parametrize("suffix", [".toml", ".JSON"])
def test_instances_read_back_equal_and_write_the_same_bytes(tmp_path, suffix):
    first, second = tmp_path / f"first{suffix}", tmp_path / f"second{suffix}"
    for instance in [awkward(), *(load(tmp_path, name) for name in ("net.dat", "inline.toml", "graph.gml"))]:
        write(instance, first)
        assert read(first) == instance
        write(read(first), second)
        assert first.read_bytes() == second.read_bytes()


def test_computed_routes_are_written_unless_they_are_too_many(tmp_path, monkeypatch):
    instance = load(tmp_path, "inline.toml")
    for most, routes in [(2, [["café", "cloud"], ["cloud", "café"]]), (1, [["café", "cloud"]])]:
        monkeypatch.setattr(writer, "MOST_SPELLED_OUT", most)
        write(instance, tmp_path / "out.json")
        assert json.loads((tmp_path / "out.json").read_bytes())["network"]["routes"] == routes
        assert read(tmp_path / "out.json") == instance
    with pytest.raises(InputError, match="extensions"):
        write(instance, tmp_path / "out.yaml")


def test_results_read_back_equal(tmp_path):
    solved = Result(
        status="feasible",
        cost=3,
        bound=2.5,
        placement={"é": {"s": "n"}, "out": None},
        timings={"master": 0.1},
        finished=False,
        counts={"nodes": 4},
        history=[(0.1, None, 3)],
        rounds=[(3.5, 1.0)],
    )
    for result in (solved, Result(status="infeasible", reason="No room.", conflict=["é"], method="compact")):
        write(result, tmp_path / "result.json")
        assert read_result(tmp_path / "result.json") == result


def test_result_json_is_strict():
    result = Result(status="unknown", bound=-math.inf, gap=np.float32("nan"), counts={"nodes": np.int64(2)})
    table = json.loads(result_json(result), parse_constant=pytest.fail)
    assert [table[key] for key in ("format_version", "bound", "gap", "counts")] == [1, None, None, {"nodes": 2}]


def test_a_solution_needs_only_a_placement(tmp_path):
    result = load(tmp_path, "solution.json", '{"placement": {"app": {"0": 29}}, "author": "me"}')
    assert result == Result(status="feasible", placement={"app": {"0": "29"}})


def test_instance_files_in_a_folder(tmp_path):
    files = SAMPLES | {"broken.toml": "[network", "pyproject.toml": "[project]", "._inline.toml": "\0"}
    for name, text in files.items():
        (tmp_path / name).write_bytes(text.encode())
    assert {name for name in [*files, *FOUR, "absent.toml"] if is_instance_file(tmp_path / name)} == {
        "thesis.toml",
        "inline.toml",
        "inline.json",
        "rules.json",
        "broken.toml",
    }
