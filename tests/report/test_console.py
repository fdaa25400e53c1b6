import io
import json
import sys

import pytest

from bnp.model import Application, Dependency, Instance, Link, Network, Node, Progress, Result, Service
from bnp.report.console_progress import solve_display
from bnp.report.console_streams import Messages, show, show_json
from bnp.report.console_summary import summary
from bnp.report.console_text import number, percent, visible


class Terminal(io.TextIOWrapper):
    def __init__(self, encoding="utf-8"):
        super().__init__(io.BytesIO(), encoding=encoding)

    def isatty(self):
        return True

    def text(self):
        self.flush()
        return self.buffer.getvalue().decode(self.encoding)


@pytest.fixture(autouse=True)
def ordinary_terminal(monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setenv("COLUMNS", "100")
    for name in ("FORCE_COLOR", "TTY_COMPATIBLE", "TTY_INTERACTIVE"):
        monkeypatch.delenv(name, raising=False)


def solved(name, count=1):
    """`count` applications, each with one service on either end of a link, and `name` wherever a name can be."""
    nodes = [Node(name, 1, {name: 2 * count}), Node("far", 1, {name: 4 * count})]
    services = [Service(name, {name: 1}), Service("other", {name: 1})]
    traffic = [Dependency(name, "other", {"bandwidth": 3})]
    applications = [Application(f"{name}{index}", services, traffic) for index in range(count)]
    instance = Instance(Network(nodes, [Link((name, "far"), {"bandwidth": 3 * count})]), applications)
    placement = {application.name: {name: name, "other": "far"} for application in applications}
    return instance, Result(status="feasible", cost=2 * count, bound=count, gap=0.5, placement=placement)


def test_summary_ranks_nodes_and_directed_links_by_use(capsys):
    show(*summary(*solved("n")))
    rows = [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()]
    assert rows.index("n n 1 2 50%") + 1 == rows.index("far n 1 4 25%")
    assert [row for row in rows if "->" in row] == ["n -> far bandwidth 3 3 100%"]
    assert rows[-1] == "feasible: cost 2, bound 1, gap 50.00%, 0.0 s"


def test_a_huge_placement_is_abridged(capsys):
    show(*summary(*solved("n", 250)))
    printed = capsys.readouterr().out
    assert "and 230 more applications" in printed
    assert "n@n, other@far" in printed
    assert len(printed.splitlines()) < 40


@pytest.mark.parametrize("name", ["[bold]x[/red]", ":smile:", "a\\[b]"])
def test_markup_in_names_stays_text(capsys, name):
    show(*summary(*solved(name)), *summary(None, Result(status="infeasible", reason=name, conflict=[name])))
    Messages().error(name)
    captured = capsys.readouterr()
    assert captured.out.count(name) == 9
    assert captured.err == f"error: {name}\n"


def test_control_characters_are_spelled_out(capsys):
    assert visible("a\x1b[2J\r\n\x9b\u202e\udcffé👩\u200d🔧") == "a\\x1b[2J\\r\\n\\x9b\\u202e\\udcffé👩\u200d🔧"
    show(*summary(None, Result(status="infeasible", reason="\x1b[2J", conflict=["\x07"])))
    Messages().warning("\x1b[2J")
    assert not {"\x1b", "\x07"} & set("".join(capsys.readouterr()))


@pytest.mark.parametrize("encoding", ["ascii", "cp1252"])
def test_a_console_that_cannot_show_a_name_gets_escapes(monkeypatch, encoding):
    monkeypatch.setattr(sys, "stdout", Terminal(encoding))
    show(*summary(*solved("東")))
    assert "\\u6771" in sys.stdout.text()
    monkeypatch.setattr(sys, "stdout", Terminal(encoding))
    show_json('{"é東🚚": 1}')
    assert sys.stdout.text().isascii()
    assert json.loads(sys.stdout.text()) == {"é東🚚": 1}


def play(snapshots):
    with solve_display(Messages(), 60) as display:
        for snapshot in snapshots:
            display(snapshot)


SNAPSHOTS = [
    *[Progress(phase="compiling")] * 3,
    *(Progress(phase="pricing", iteration=i, bound=i, master_value=99.5, lagrangian_bound=41.25) for i in range(50)),
    Progress(phase="done", bound=70, cost=80, gap=0.125, columns=321, nodes=654),
]


def test_plain_lines_are_few_and_end_with_the_last_snapshot(capsys, monkeypatch):
    monkeypatch.setattr("bnp.report.console_progress._SECONDS_BETWEEN_NEWS", 1e9)
    play(SNAPSHOTS)
    notice, first, last = capsys.readouterr().err.splitlines()
    assert notice.startswith("Compiling")
    assert "master 99.5  Lagrangian 41.25  bound 0  best -" in first
    assert "bound 70  best 80  gap 12.50%  columns 321  nodes 654" in last


def test_answers_are_shown_while_the_kernels_compile(capsys):
    play([Progress(phase="compiling", bound=0), *[Progress(phase="compiling", bound=7, cost=7, status="optimal")] * 2])
    compiling, figures, proved = capsys.readouterr().err.splitlines()
    assert compiling.startswith("Compiling")
    assert "bound 7  best 7" in figures
    assert proved.startswith("Proved optimal. Compiling goes on")


@pytest.mark.parametrize("encoding", ["utf-8", "ascii"])
def test_a_terminal_gets_a_live_table_and_its_cursor_back(monkeypatch, encoding):
    monkeypatch.setattr(sys, "stderr", Terminal(encoding))
    play(SNAPSHOTS[:5] + SNAPSHOTS[-1:])
    shown = sys.stderr.text()
    assert shown.count("Compiling") == 1
    assert all(word in shown for word in ("Lagrangian", "41.25", "12.50%", "654", "pricing"))
    assert shown.rindex("\x1b[?25h") > shown.rindex("\x1b[?25l")
    assert "\\u" not in shown


def test_forced_colours_put_no_live_frames_in_a_log(monkeypatch, capsys):
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setattr("bnp.report.console_progress._SECONDS_BETWEEN_NEWS", 1e9)
    with solve_display(Messages(), 10) as update:
        for cost in range(50, 0, -1):
            update(Progress(phase="master", cost=cost))
    log = capsys.readouterr().err
    assert len(log.splitlines()) == 2 and "\x1b" not in log


def test_figures_do_not_mislead():
    assert [number(value, 7) for value in (None, 3.0, 2**70, 1234.56789, 123456789.9)] == [
        "-",
        "3",
        str(2**70),
        "1234.568",
        "123456789",
    ]
    assert [percent(gap) for gap in (None, 0, 1e-9, 0.0065)] == ["-", "0.00%", "<0.01%", "0.65%"]


def test_infeasibility_is_announced_once_while_its_reason_is_looked_for(capsys):
    play([Progress(phase=phase, status="infeasible") for phase in ("explanation", "explanation", "done")])
    notice, last = capsys.readouterr().err.splitlines()
    assert notice == "Proved infeasible. Looking for the reason."
    assert "bound infeasible" in last
