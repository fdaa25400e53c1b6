"""Any input gives an instance or an input error. Set BNP_FUZZ_EXAMPLES for a longer, unseeded run."""

import json
import os
import re

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from bnp.errors import InputError
from bnp.formats import read, read_result, write
from bnp.model import Instance, check
from tests.helpers.samples import SAMPLES, load

pytestmark = pytest.mark.filterwarnings("ignore::bnp.errors.InputWarning")
LONGER = os.environ.get("BNP_FUZZ_EXAMPLES")
fuzz = settings(
    max_examples=int(LONGER or 30),
    derandomize=not LONGER,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)

TOKEN = re.compile(r'"[^"\n]*"|[\w.]+|\s+|.')
ODD = ["", "-1", "0", "7", "1e999", "9" * 30, "nan", "inf", "null", "true", "[]", "{}", '""', '"\\ud800"', "²", "\\"]
ODD += ["1979-05-27", "\n", "#", ",", ":", '"', "[", "]", "\x1c", "\xa0", "1,5", '"1/0"', '"\\u0000"']
KEYED = SAMPLES["inline.json"] + SAMPLES["rules.json"] + SAMPLES["thesis.toml"]
WORDS = sorted({*re.findall(r"\w+", KEYED), "web#1", "routes", "graph", "sNaN"})
VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.sampled_from(WORDS) | st.text(max_size=3),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(WORDS), inner, max_size=3),
    max_leaves=5,
)
GRAPH_OPTIONS = {
    "network": {
        "graph": "graph.json",
        "node_defaults": {"cost": 1, "resources": {"cpu": 1}, "properties": {"camera": 0}},
        "link_defaults": {"resources": {"bandwidth": 1}, "properties": {"latency": 1}},
        "node_attributes": {"properties": {"north": "lat"}},
        "link_attributes": {"bandwidth": "LinkSpeedRaw"},
        "latency_from_coordinates": True,
        "nodes": [{"name": "cloud", "cost": 2, "properties": {"camera": 1}}],
        "links": [{"ends": ["cloud", "X#2"], "resources": {"bandwidth": 2}}],
        "routes": [["cloud", "X#2"]],
        "route_by": "latency",
        "aggregate": {"latency": "sum"},
    },
    "applications": [{"name": "a", "services": [{"name": "s", "properties": {"camera": 1}}]}],
}


def assert_usable_or_refused(folder, name, content):
    try:
        loaded = load(folder, name, content)
    except InputError as error:
        assert str(error).startswith(str(folder)) or name.endswith(".dat")
        return
    if isinstance(loaded, Instance):
        assert check(loaded, {}).ok == (not loaded.applications)
        write(loaded, folder / "again.toml")
        assert read(folder / "again.toml") == loaded
    else:
        write(loaded, folder / "again.json")
        assert read_result(folder / "again.json") == loaded


@pytest.mark.parametrize("name", SAMPLES)
@fuzz
@given(data=st.data())
def test_edited_text(tmp_path, name, data):
    tokens = TOKEN.findall(SAMPLES[name])
    replacements = st.sampled_from(ODD) | st.sampled_from(tokens) | st.text(max_size=3)
    edits = st.lists(st.tuples(st.integers(0, len(tokens) - 1), replacements), min_size=1, max_size=3)
    for position, replacement in data.draw(edits):
        tokens[position] = replacement
    assert_usable_or_refused(tmp_path, name, "".join(tokens))


@fuzz
@given(name=st.sampled_from(sorted(SAMPLES)), keep=st.integers(0, 300), noise=st.binary(max_size=20))
def test_damaged_bytes(tmp_path, name, keep, noise):
    assert_usable_or_refused(tmp_path, name, SAMPLES[name].encode()[:keep] + noise)


def slots(value):
    for key in value if isinstance(value, dict) else range(len(value)):
        yield value, key
        if isinstance(value[key], dict | list):
            yield from slots(value[key])


@pytest.mark.parametrize(
    ("name", "text"),
    [
        *((name, SAMPLES[name]) for name in SAMPLES if name.endswith(".json")),
        ("inline.json", json.dumps(GRAPH_OPTIONS)),
    ],
    ids=["instance", "rules", "solution", "graph", "graph options"],
)
@fuzz
@given(data=st.data())
def test_any_value_in_any_place(tmp_path, name, text, data):
    (tmp_path / "graph.json").write_bytes(SAMPLES["graph.json"].encode())
    document = json.loads(text)
    places = list(slots(document))
    holder, key = places[data.draw(st.integers(0, len(places) - 1))]
    holder[key] = data.draw(VALUES)
    assert_usable_or_refused(tmp_path, name, json.dumps(document))
