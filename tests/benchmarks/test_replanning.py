"""The readers and the report of the benchmark on re-planning."""

import json
import os
from pathlib import Path

import pytest

import bnp
from benchmarks.replanning import __main__ as benchmark
from benchmarks.replanning import readers, replicated
from tests.helpers.solving import solve


def test_a_cluster_is_read_as_it_runs(tmp_path):
    machines = [{"TotalCPU": 0.5, "TotalMem": 0.5, "InitialDeployingContainers": [name]} for name in ("c1", "c2")]
    services = [{"Service": "s", "RequestCPU": 0.25, "RequestMem": 0.125, "ContainerList": ["c2", "c1"]}]
    (file := tmp_path / "cluster.json").write_text(json.dumps({"MachineList": machines, "ServiceList": services}))
    assert readers.bytedance(file, 0, None).applications[0].services[0].current == ("m1", "m0")
    assert [solve(readers.bytedance(file, 0, most)).cost for most in (0, 1)] == [2000, 1001]


def test_a_packing_has_the_bins_of_first_fit_and_a_false_optimum_is_reported(tmp_path, monkeypatch, capsys):
    (folder := tmp_path / "vectorpack").mkdir()
    (folder / "small.vbp").write_text("2\n10 10\n2\n4 1 2\n6 1 2\n")
    (folder / "published.csv").write_text("name,optimum,best_heuristic\nsmall,1,3\n")
    assert len(readers.vector_packing(folder / "small.vbp").network.nodes) == 3

    def in_process(command, _):
        return json.loads(bnp.formats.result_json(solve(bnp.read(command.arguments[2])))) | {"megabytes": 1}

    monkeypatch.setattr(benchmark, "measure", in_process)
    assert benchmark.main(["-o", str(tmp_path / "out"), "--data", str(tmp_path), "--only", "vectors"]) == 1
    printed = capsys.readouterr()
    assert "| small | 1 | 3 | 2 | 2 |" in printed.out
    assert "the bound 2 is above the known cost 1" in printed.err


@pytest.mark.parametrize("make", [replicated.one_replica_fewer, replicated.agent_on_every_node])
def test_many_replicas_are_proved_with_little_work(make):
    assert solve(make(0), work_limit=2).status == "optimal"


@pytest.mark.skipif("BNP_REPLANNING_DATA" not in os.environ, reason="BNP_REPLANNING_DATA is not set")
def test_published_optima_are_found_and_proved():
    folder = Path(os.environ["BNP_REPLANNING_DATA"]) / "vectorpack"
    known = readers.published(folder / "published.csv")
    for name in ("Panigrahy-class6_120_5_0", "Triplet-classC_120_5_5"):
        result = solve(readers.vector_packing(folder / f"{name}.vbp"), work_limit=5)
        assert (result.status, result.cost) == ("optimal", known[name].optimum)
