"""The stamp by which a batch knows that it has already solved an instance."""

from dataclasses import replace

import pytest

from bnp import Instance, Network, Node
from bnp.batch.records import doubt_about, stamp_of
from bnp.options import Options
from tests.helpers.samples import SAMPLES, load


def digest(instance):
    return stamp_of(instance, Options())["input"]


def test_an_instance_of_version_1_keeps_the_digest_of_the_first_release(tmp_path):
    assert digest(load(tmp_path, "inline.json")) == "b17ff9396f4d16ab279bf468e919f0410d474e0a5720c8842669e3df778f0077"


def test_every_cost_and_rule_is_part_of_the_digest(tmp_path):
    text = SAMPLES["rules.json"]
    edits = [("400", "401"), ("0.2", "0.3"), ("matched", "all"), ('"ms": 12', '"ms": 13'), (', "at_least": 1', "")]
    instances = [load(tmp_path, "rules.json", text.replace(*edit)) for edit in [("", ""), *edits]]
    instances += [replace(instances[0], max_moves=limit) for limit in (None, 0)]
    assert len(set(map(digest, instances))) == len(instances)


@pytest.mark.parametrize(
    ("revision", "method", "max_moves", "doubted"),
    [(2, "bnp", 1, True), (2, "bnp", None, False), (2, "compact", 1, False), (3, "bnp", 1, False)],
)
def test_only_proofs_that_a_release_could_get_wrong_are_doubted(revision, method, max_moves, doubted):
    instance = Instance(Network([Node("a")]), [], max_moves=max_moves)
    record = {"batch": {"revision": revision}, "method": method, "cost": 0}
    assert bool(doubt_about(record, instance)) == doubted
