"""The report's table of failures."""

import json
from dataclasses import replace

import pytest

import bnp
from bnp.cli import main
from bnp.formats.answers import outages_json
from bnp.model.answers import Outage
from bnp.model.result import Change, Changes
from tests.helpers.report import parse, part, rows, text

OUTAGES = [
    Outage(kind="node", name="a", recovery="impossible", stopped=[Change("<i>", "s", "a", None)], reason="No <room>."),
    Outage(
        kind="zone",
        name="z",
        recovery="possible",
        interrupted=["<i>"],
        changes=Changes(),
        cost=9,
        bound=8,
        opened=["b"],
    ),
]


def report(folder, saved, output="report.html"):
    instance = bnp.Instance(bnp.Network([bnp.Node("a"), bnp.Node("b")]), [bnp.Application("<i>", [bnp.Service("s")])])
    bnp.write(instance, folder / "instance.toml")
    (folder / "plan.json").write_text(json.dumps({"placement": {"<i>": {"s": "a"}}}))
    (folder / "failures.json").write_text(saved)
    words = ("instance.toml", "plan.json", "--failures", "failures.json", "-o", output)
    return main(["report", *(word if word[0] == "-" else str(folder / word) for word in words)])


def page_of(folder, outages):
    assert report(folder, outages_json(outages)) == 0
    return parse((folder / "report.html").read_text(encoding="utf-8"))


def test_the_table(tmp_path):
    assert rows(page_of(tmp_path, OUTAGES), "failures") == [
        ["node a", "no", "1", "–", "–", "–", "no way to go on was found", "No <room>."],
        ["zone z", "yes", "0", "<i>", "0", "9 (bound 8)", "nothing", "Needs b, which the plan leaves empty."],
    ]


@pytest.mark.parametrize(
    ("outages", "verdict"),
    [
        (OUTAGES, "The plan does not survive 1 of 2 failures: node a."),
        (
            [replace(OUTAGES[0], recovery="unknown")],
            "It is not known whether the plan survives 1 of 1 failure: node a.",
        ),
        (OUTAGES[1:], "The plan survives every failure that was tried (1)."),
        ([replace(OUTAGES[1], tied=OUTAGES[0].stopped)], "Services that can run nowhere else are lost with zone z."),
    ],
)
def test_the_top_of_the_page_says_what_the_plan_does_not_survive(tmp_path, outages, verdict):
    assert verdict in text(part(page_of(tmp_path, outages), "survival"))
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert page.index('id="survival"') < page.index("</header>")


def test_a_long_list_is_whole_in_its_cell_so_that_the_filter_finds_every_name(tmp_path):
    names = [f"app-{letter}" for letter in "abcdefghij"]
    stops = [Change(name, "s", "a", None) for name in names]
    outage = replace(OUTAGES[0], interrupted=names, dropped=names, tied=stops, pending=stops)
    (cells,) = rows(page_of(tmp_path, [outage]), "failures")
    assert sum(all(name in cell for name in names) for cell in cells) == 4


@pytest.mark.parametrize(
    ("old", "new", "output", "cause"),
    [
        ('["b"]', '["c"]', "report.html", 'of another instance: unknown node "c"'),
        ('"from": "a"', '"from": "b"', "report.html", "of another plan"),
        ("", "", "failures.json", "would replace this input"),
    ],
)
def test_a_file_that_does_not_belong(tmp_path, old, new, output, cause, capsys):
    assert report(tmp_path, outages_json(OUTAGES).replace(old, new), output) == 2
    assert cause in capsys.readouterr().err
