import csv
import hashlib
from collections import Counter, defaultdict
from itertools import pairwise

import pytest

import bnp
from generator.cli import main


def trace(path, *options):
    assert main(["trace", "--vehicles", "6", "--steps", "40", "--blocks", "2", "-o", str(path), *options]) == 0
    return path.read_bytes()


def test_a_seed_fixes_the_trace_and_vehicles_keep_to_the_streets(tmp_path):
    other, text = trace(tmp_path / "a.csv", "--seed", "1"), trace(tmp_path / "a.csv")
    assert other != text and hashlib.sha256(text).hexdigest()[:8] == "20e45705"
    rows, ways = list(csv.DictReader(text.decode().splitlines())), defaultdict(list)
    for row in rows:
        ways[row["vehicle"]].append(place := complex(int(row["x"]), int(row["y"])))
        assert 0 <= place.real <= 400 and 0 <= place.imag <= 400 and 0 in (place.real % 200, place.imag % 200)
    assert list(Counter(row["time"] for row in rows).values()) == [6] * 40 and len(ways) > 6
    assert {abs(end - start) for way in ways.values() for start, end in pairwise(way)} == {25, 40, 50}


@pytest.mark.filterwarnings("error::bnp.InputWarning")
def test_a_scenario_runs_and_seeds_share_its_town(tmp_path):
    for seed in "12":
        assert main(["scenario", "--sites", "5", "--vehicles", "9", "--seed", seed, "-o", str(tmp_path / seed)]) == 0
    for name, is_same in (("sites.csv", True), ("trace.csv", False)):
        assert ((tmp_path / "1" / name).read_bytes() == (tmp_path / "2" / name).read_bytes()) == is_same
    totals = bnp.simulate(tmp_path / "1/scenario.toml", policy="greedy", steps=12, step_bounds=False)
    assert totals.steps == 12 and not totals.unknown and totals.rejections < 12 * 9 / 2


@pytest.mark.parametrize("option", [("--vehicles", "0"), ("--stay", "0.5"), ("--stay", "nan"), ("--steps", "9999999")])
def test_bad_options_write_nothing(tmp_path, option, capsys):
    assert main(["scenario", "--sites", "5", "--vehicles", "9", "-o", str(tmp_path / "out"), *option]) == 2
    assert option[0] in capsys.readouterr().err and not (tmp_path / "out").exists()
