"""docs/simulation.md is run, and quotes the scenario that is shipped."""

import re
import shlex
import shutil
from pathlib import Path

import pytest

from bnp.cli import main

ROOT = Path(__file__).parents[2]


def blocks(language):
    page = (ROOT / "docs/simulation.md").read_text(encoding="utf-8")
    return re.findall(rf"^```{language}\n(.*?)^```$", page, re.MULTILINE | re.DOTALL)


@pytest.fixture(autouse=True)
def checkout(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "instances/town", tmp_path / "instances/town")
    monkeypatch.chdir(tmp_path)


def test_the_scenario_is_quoted():
    scenario = Path("instances/town/scenario.toml").read_text(encoding="utf-8")
    assert blocks("toml") and all(block in scenario for block in blocks("toml"))


def test_the_commands(capsys):
    """The first placement ends each step, since within the time limit a busy machine might get nowhere."""
    for step in "".join(blocks("console")).split("$ bnp ")[1:]:
        command, *claimed = step.splitlines()
        assert main([*shlex.split(command), "--time-limit", "600", "--gap", "1", "--threads", "1"]) == 0
        output = "".join(capsys.readouterr())
        assert all(line.removesuffix("...") in output for line in claimed), output
    assert Path("run/report.html").exists()


def test_the_own_policy(capsys):
    exec(blocks("python")[0].replace("steps=3", "steps=3, time_limit=600"), {})
    assert capsys.readouterr().out == blocks("text")[0]
