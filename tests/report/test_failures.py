"""The report's table of failures."""

import json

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


def test_the_table(tmp_path):
    assert report(tmp_path, outages_json(OUTAGES)) == 0
    page = parse((tmp_path / "report.html").read_text(encoding="utf-8"))
    assert rows(page, "failures") == [
        ["node a", "1", "–", "impossible", "–", "–", "–", "No <room>."],
        ["zone z", "0", "<i>", "possible", "0", "9 (bound 8)", "–", "Needs b, which the plan leaves empty."],
    ]
    assert "the file's word.2 failures: 1 impossible, 1 possible." in text(part(page, "failures"))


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
