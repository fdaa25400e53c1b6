"""The docs are run: their commands and code must work, and print what the docs say that they print."""

import contextlib
import dataclasses
import io
import json
import re
import shlex
import shutil
from pathlib import Path

import networkx as nx
import pyscipopt
import pytest

import bnp
import generator.cli
from bnp import cli
from bnp.cli.commands import _parse
from tests.helpers.docs import FENCE, ROOT, blocks, follow, shows
from tests.helpers.operator_rules import operator_placements, optimum_of

PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/*.md"), *ROOT.glob("instances/README.md")])
PROGRAM = re.compile(r"(?:\$ )?(?:python -m |\./run (?=generator))?(bnp|generator|\./run) (.*)")
every_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())


def prose(page):
    return FENCE.sub("", page.read_text(encoding="utf-8"))


@pytest.fixture
def checkout(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "instances", tmp_path / "instances")
    monkeypatch.chdir(tmp_path)
    return tmp_path


def run(command):
    """Run a command in this process. Return its exit status and both of its streams, interleaved."""
    words = shlex.split(command.removeprefix("python -m "))
    if words[0] == "grep":
        _, flag, unwanted, source, redirect, target = words
        assert (flag, redirect) == ("-v", ">")
        lines = Path(source).read_text(encoding="utf-8").splitlines(keepends=True)
        Path(target).write_text("".join(line for line in lines if unwanted not in line), encoding="utf-8")
        return 0, ""
    output = io.StringIO()
    with contextlib.redirect_stdout(output), contextlib.redirect_stderr(output):
        status = {"bnp": cli.main, "generator": generator.cli.main}[words[0]](words[1:])
    return status, output.getvalue()


def test_the_comparison_notices_differences():
    assert shows("...\ncost 5, 1.0 s\n", "a\nb\ncost 5, 0.2 s\n")
    assert not shows("...\ncost 5, 1.0 s\n", "a\ncost 50, 1.0 s\n")
    assert not shows("cost 5\n", "cost 5\nerror\n")


def test_the_tutorial_for_an_edge_network(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    follow("docs/tutorial.md", run)
    assert "55 of 60" in Path("plan.html").read_text(encoding="utf-8")
    for name in ("warehouse.toml", "failed.toml"):  # with a second optimum, the output would depend on the search
        instance = bnp.read(name)
        assert len(list(operator_placements(instance, below=optimum_of(instance) + 1))) == 1


def test_the_tutorial_for_research(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    follow("docs/tutorial-research.md", run)
    first, second = (json.loads(Path(name).read_text(encoding="utf-8")) for name in ("first.json", "second.json"))
    assert {key for key in first if first[key] != second[key]} <= {"seconds", "timings", "history"}
    assert [entry[1:] for entry in first["history"]] == [entry[1:] for entry in second["history"]]
    model = pyscipopt.Model()
    model.hideOutput()
    model.readProblem("model.lp")
    model.optimize()
    assert model.getObjVal() == pytest.approx(509)


def test_the_tutorial_for_a_cluster(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    follow("docs/tutorial-cluster.md", run)
    assert "Before and after" in Path("plan.html").read_text(encoding="utf-8")
    (drained,) = bnp.read_result("plan.json").kubernetes["drain"]
    assert re.search(r"^Changes +Pod ", run(f"bnp why cluster.yaml plan.json default/web web {drained}")[1], re.M)


def test_the_bookshop_of_the_kubernetes_guide(checkout, monkeypatch):
    monkeypatch.chdir("instances/bookshop")
    command, claimed = "".join(blocks("docs/kubernetes.md", "console")).removeprefix("$ ").split("\n", 1)
    status, output = run(command)
    assert status == 0 and shows(claimed, output), output
    assert Path("priced.toml").read_text(encoding="utf-8").endswith(*blocks("docs/kubernetes.md", "toml"))
    assert "valid: cost 133.4" in run("bnp check priced.toml plan.json")[1]
    assert "empties 2 nodes with 6 evictions" in run("bnp drain priced.toml plan.json -o drain.sh")[1]
    assert run("bnp report priced.toml plan.json -o plan.html --group-by topology.kubernetes.io/zone")[0] == 0
    assert "Cost before: 239 on 6 nodes" in Path("plan.html").read_text(encoding="utf-8")


def test_the_harbour(checkout):
    quoted = "".join(blocks("docs/harbour.md", "toml")).splitlines()
    assert set(quoted) <= set(Path("instances/harbour.toml").read_text(encoding="utf-8").splitlines())
    for step in "".join(blocks("docs/harbour.md", "console")).split("$ ")[1:]:
        command, claimed = step.split("\n", 1)
        status, output = run(command)
        assert status == 0 and shows(claimed, output), f"{command} printed:\n{output}"
    assert run("bnp report instances/harbour.toml plan.json -o plan.html")[0] == 0
    page = Path("plan.html").read_text(encoding="utf-8")
    assert "containers" in page and 'id="paths"' in page
    harbour = bnp.read("instances/harbour.toml")
    assert bnp.solve(dataclasses.replace(harbour, network=harbour.network.with_fixed_routing)).cost == 260


@pytest.mark.parametrize(
    "page", ["docs/api.md", "docs/planner.md", "docs/experiments.md", "docs/routing.md", "docs/capacity.md"]
)
def test_the_examples_in_python(page, checkout, capfd):
    examples = list(zip(blocks(page, "python"), blocks(page, "text"), strict=True))
    assert examples
    names = {}
    for code, claimed in examples:
        exec(code, names)
        assert tuple(capfd.readouterr()) == (claimed, "")


def test_the_example_of_the_rules(checkout):
    Path("shop.toml").write_text(*blocks("docs/rules.md", "toml"), encoding="utf-8")
    Path("solution.json").write_text(*blocks("docs/rules.md", "json"), encoding="utf-8")
    verdict = bnp.check(bnp.read("shop.toml"), bnp.read_result("solution.json").placement)
    assert verdict.ok
    stated = re.search(r"costs (\d+): (.*?)\n\n", prose(ROOT / "docs/rules.md"), re.DOTALL)
    assert int(stated[1]) == verdict.cost
    assert list(map(int, re.findall(r"(\d+) for", stated[2]))) == [cost for cost in verdict.costs.values() if cost]


def test_the_examples_of_the_formats(checkout):
    inline, thesis = blocks("docs/formats.md", "toml")
    from_graph, by_label = blocks("docs/graphs.md", "toml")
    Path("inline.toml").write_text(inline, encoding="utf-8")
    Path("solution.json").write_text(*blocks("docs/formats.md", "json"), encoding="utf-8")
    assert run("bnp check inline.toml solution.json -q") == (0, f"valid: cost {90 + 40 + 8}\n")

    graph = nx.Graph([("Milan", "Turin", {"LinkSpeedRaw": 1e10})])
    graph.add_nodes_from([("Milan", {"lat": 45.5, "lon": 9.2}), ("Turin", {"lat": 45.1, "lon": 7.7})])
    nx.write_graphml(graph, "backbone.graphml")
    Path("graph.toml").write_text(f"applications = []\n{from_graph}", encoding="utf-8")
    costs = {node.name: node.cost for node in bnp.read("graph.toml").network.nodes}
    assert costs == {"Milan": 5, "Turin": 20, "cloud": 20}
    Path("world.json").write_text(
        '{"nodes": [{"id": 0, "name": "Pisa", "type": "City"}, {"id": 1, "type": "Seacable Waypoint"}],'
        '"edges": [{"source": 0, "target": 1, "dist": 400, "type": "seacable"}]}'
    )
    Path("graph.toml").write_text(f"applications = []\n{by_label}", encoding="utf-8")
    with pytest.warns(UserWarning, match="the id is the name"):
        world = bnp.read("graph.toml").network
    assert [(node.name, node.resources) for node in world.nodes] == [("Pisa", {"cpu": 64}), ("1", {})]
    assert world.links == (bnp.Link(("Pisa", "1"), {"gbps": 400}, {"latency": 2}, {"gbps": 2}),)

    Path("instances/tiny/thesis.toml").write_text(thesis, encoding="utf-8")
    tiny = bnp.read("instances/tiny/instance.toml")
    assert bnp.read("instances/tiny/thesis.toml") == bnp.Instance(tiny.network, tiny.applications[:1])


@pytest.mark.parametrize("page", ["docs/generator.md", "docs/replanning.md", "instances/README.md"])
def test_the_first_example_of_a_page(page, checkout):
    for command in blocks(page, "sh")[0].splitlines():
        status, output = run(command)
        assert status == 0, output
    assert output.startswith("valid: cost")


def commands(page):
    """Yield the program and arguments of each command that is not a synopsis. Some take minutes or a cluster."""
    for line in "".join(blocks(page)).replace("\\\n", " ").splitlines():
        if (match := PROGRAM.fullmatch(line)) and not re.search(r"FILE|[\[…|]", line):
            words = shlex.split(match[2].partition(" > ")[0], comments=True)
            if match[1] != "./run" or words[0] not in ("test", "lint", "python", "bench", "docs"):
                yield match[1], words


def test_every_command_has_options_that_exist():
    found = [(page.name, *command) for page in PAGES for command in commands(page)]
    assert len(found) > 15
    for page, program, words in found:
        try:
            (generator.cli._parser().parse_args if program == "generator" else _parse)(words)
        except SystemExit as exit_:
            assert not exit_.code, f"{page}: {program} {shlex.join(words)}"


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@every_page
def test_relative_links_resolve(page):
    for link in re.findall(r"\]\((?![a-z]+:)([^)\s]+)\)", prose(page)):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link


def test_the_errors_lead_from_the_tutorials_cluster_to_a_shopping_list(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("cluster.yaml").write_text(*blocks("docs/tutorial-cluster.md", "yaml"), encoding="utf-8")
    Path("offers.csv").write_text("name,price,cpu\nlarge,1.5,8\n", encoding="utf-8")
    assert "needs both cpu and memory" in run("bnp solve cluster.yaml --offers offers.csv")[1]
    Path("offers.csv").write_text("name,price,cpu,memory\nlarge,1.5,8,16Gi\n", encoding="utf-8")
    assert "price them in an instance file" in run("bnp solve cluster.yaml --offers offers.csv")[1]
    Path("priced.toml").write_text('[kubernetes]\nmanifests = ["cluster.yaml"]\ndefault_price = 1', encoding="utf-8")
    assert "optimal: cost 1.5," in run("bnp solve priced.toml --offers offers.csv")[1]
