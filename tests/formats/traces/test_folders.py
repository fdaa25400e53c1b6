"""A trace in several files."""

import gzip

import pytest

from bnp import InputError
from tests.helpers.graphs import with_warnings
from tests.helpers.traces import steps_of

STEPS = [(0, {"a": (1, 2)}), (1, {"b.2": (5, 6)}), (2, {"a": (3, 4)})]


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(gzip.compress(text.encode()) if name.endswith(".gz") else text.encode())


@pytest.mark.parametrize(
    ("files", "pattern", "keys"),
    [
        ({"a.txt": "3 4 2\n1 2 0\n", "b.2.txt.gz": "5 6 1\n", ".hidden": "?"}, "", {"columns": ["x", "y", "time"]}),
        ({"a.csv": "t,x,y\n0,1,2\n2,3,4\n", "b.2.csv": "y;x;t\n6;5;1\n", "README": "?"}, "*.csv", {}),
        ({"a.csv": "id,t,x,y\n1,0,1,2\n2,2,3,4\n", "b.2": "id,t,x,y\n1,1,5,6\n"}, "", {"file_per_vehicle": True}),
        ({"1/x.csv": "car,t,x,y\na,0,1,2\nb.2,1,5,6\n", "2/3/x.csv": "car,t,x,y\na,2,3,4\n"}, "**/x.csv", {}),
    ],
)
def test_the_files_of_a_folder_or_a_pattern_are_one_trace(tmp_path, files, pattern, keys):
    write(tmp_path, files)
    assert with_warnings(steps_of, tmp_path / pattern, **keys) == (STEPS, [])


def test_one_file_is_one_vehicle_only_if_the_scenario_says_so(tmp_path):
    write(tmp_path, {"a.csv": "t,x,y\n0,1,2\n"})
    with pytest.raises(InputError, match=r"found no column for the vehicle.*file_per_vehicle = true"):
        steps_of(tmp_path / "a.csv")
    assert steps_of(tmp_path / "a.csv", file_per_vehicle=True) == STEPS[:1]


def test_what_is_left_out_or_chosen_is_warned_of(tmp_path):
    write(tmp_path, {"a.csv": "id,t,x,y\n1,0,1,2\n1,1,,\n", "b.csv": "", "old/c.csv": "?"})
    subfolder, column, empty, unplaced = with_warnings(steps_of, tmp_path)[1]
    assert 'not those in "old"' in subfolder and "not from the name of each file" in column
    assert '1 file has no rows: "b.csv"' in empty and "first on line 3 of a.csv" in unplaced


def test_an_error_names_the_file(tmp_path):
    write(tmp_path, {"a.csv": "t,x,y\n0,1,2\n1,far,2\n", "notes.txt": "From May"})
    with pytest.raises(InputError, match=r"a\.csv: line 3: x must be a number"):
        steps_of(tmp_path)
    with pytest.raises(InputError, match=r"notes\.txt: line 1: found no column.*give a pattern"):
        steps_of(tmp_path / "*.txt")
    with pytest.raises(InputError, match=r"\*\.tsv: found no file"):
        steps_of(tmp_path / "*.tsv")
