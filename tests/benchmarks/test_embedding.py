"""The benchmarks of virtual network embedding, on data of our own."""

import itertools

import networkx as nx

from benchmarks.embedding import __main__ as embedding

HEADER = "requests,nodes,services,unfinished,seconds,cost,cplex_unfinished,cplex_seconds,cplex_cost\n"


def test_a_published_optimum_is_held_against_ours(tmp_path, monkeypatch, capsys):
    """Only one link is wide enough for 7, and the triangle's other side then takes 2 over two links."""
    for folder in ("large", "own"):
        (tmp_path / "moura" / folder).mkdir(parents=True)
    for number in "123":
        (tmp_path / f"moura/large/sub3_{number}.gtt").write_text("V 0 9\nV 1 5\nV 2 1\nE 0 1 7\nE 0 2 3\nE 1 2 3\n")
        (tmp_path / f"moura/own/vir2_{number}.gtt").write_text("V 0 9\nV 1 5\nE 0 1 7\nE 1 0 2\n")
    monkeypatch.setenv("BNP_EMBEDDING_DATA", str(tmp_path))
    command = ["moura", "--time-limit", "600", "--records", str(tmp_path / "records.jsonl")]
    for cost, status in ((11, 0), (12, 1)):
        (tmp_path / "moura/published.csv").write_text(f"{HEADER}own,3,2,0,1,{cost},9,1,\n")
        assert embedding.main(command) == status
        assert "| own, 3, 2 | 11.00 | 11.00 | 0 |" in capsys.readouterr().out
    assert len((tmp_path / "records.jsonl").read_text().splitlines()) == 9


def test_every_policy_plays_a_stream(tmp_path, monkeypatch, capsys):
    (tmp_path / "virne").mkdir()
    for name in ("Waxman100", "Geant", "Brain"):
        nx.write_gml(nx.Graph(itertools.combinations(range(10), 2)), tmp_path / "virne" / f"{name}.gml")
    monkeypatch.setenv("BNP_EMBEDDING_DATA", str(tmp_path))
    limits = ["--seeds", "0", "--requests", "1", "--work-limit", "0.05"]
    assert embedding.main(["virne", *limits, "--records", str(tmp_path / "records.jsonl")]) == 0
    assert capsys.readouterr().out.count("100.0%") == 9
