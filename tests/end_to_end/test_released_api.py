"""Programs and scripts that were written against any release keep working. Each release saved its `api.json`."""

import functools
from itertools import takewhile

import pytest

import bnp
import bnp.formats
from bnp.cli import main
from bnp.cli.status import Exit
from tests.helpers.cli import ROOT, load, write_instance
from tests.helpers.public_api import flags_of, parameters

RELEASES = {path.parent.name: load(path) for path in sorted((ROOT / "tests" / "data").glob("*/api.json"))}
each_release = pytest.mark.parametrize("released", RELEASES.values(), ids=RELEASES)


def name_of(parameter):
    return parameter.partition("=")[0]


def positional(signature):
    return [name_of(each) for each in takewhile(lambda each: not each.startswith("*"), signature)]


def breaks(old, new):
    """Yield each way in which a call that fits the old parameters may fail, or mean something else, with the new."""
    if positional(new)[: len(positional(old))] != positional(old):
        yield f"the order was {positional(old)}"
    for each in old:
        if each not in ("*", *new) and ("=" in each or each not in map(name_of, new)):
            yield f"{each} has gone, or has another default"
    for each in new:
        if "=" not in each and not each.startswith("*") and each not in old:
            yield f"{each} needs a default"


@pytest.mark.parametrize(
    ("new", "is_broken"),
    [
        (["a=0", "b=1", "c=2", "*", "k=3", "m=4"], False),
        (["a", "c=2", "b=1", "*", "k=3"], True),
        (["a", "*", "b=1", "k=3"], True),
        (["a", "b=2", "*", "k=3"], True),
        (["a", "b=1"], True),
        (["a", "b=1", "*", "k=3", "m"], True),
    ],
)
def test_what_counts_as_a_break(new, is_broken):
    assert any(breaks(["a", "b=1", "*", "k=3"], new)) == is_broken


@each_release
def test_every_export_keeps_its_parameters_and_fields(released):
    for path, old in released["exports"].items():
        export = functools.reduce(getattr, path.split(".")[1:], bnp)
        assert old is None or list(breaks(old, parameters(export))) == [], path


@each_release
def test_every_command_keeps_its_flags(released):
    for command, flags in released["flags"].items():
        assert set(flags) <= set(flags_of(*command.split())), command


@each_release
def test_every_option_and_device_is_still_accepted(released, tmp_path):
    file = write_instance(tmp_path / "instance.json")
    instance = bnp.read(file)
    values = {"method": "bnp", "pricing": "search", "enable": [], "disable": [], "gap": 0, "time_limit": 600}
    values["form"] = "auto"
    assert bnp.solve(instance, **{name: values.get(name, 1) for name in released["options"]}).cost == 1
    for option, choices in released["choices"].items():
        assert all(bnp.solve(instance, threads=1, **{option: each}).status != "infeasible" for each in choices)
    for option in ("enable", "disable"):
        assert bnp.solve(instance, threads=1, **{option: released["devices"]}).cost == 1
        assert main(["solve", file, "-q", "--threads", "1", f"--{option}", ",".join(released["devices"])]) == 0


def test_the_exit_statuses():
    assert (Exit.OK, Exit.FAULT, Exit.BAD_INPUT, Exit.INFEASIBLE, Exit.STOPPED) == (0, 1, 2, 3, 4)
