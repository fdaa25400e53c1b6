"""The table of how much a tuning value matters."""

import bnp
from benchmarks.tuning import Ending, cell, main
from tests.helpers.solving import packing_instance


def test_proofs_are_compared_by_work_and_the_rest_by_gap():
    defaults = [Ending(10, 0), Ending(10, 0), Ending(50, 0.02)]
    assert cell([Ending(40, 0), Ending(10, 0), Ending(30, 0.01)], defaults) == "2.00×, 1.00%"


def test_a_value_that_a_solve_does_not_use_changes_nothing(tmp_path, capsys):
    bnp.write(packing_instance(0), tmp_path / "i.json")
    main([str(tmp_path / "i.json"), "--values", "lease"])
    assert capsys.readouterr().out.splitlines()[-1] == "| `lease` | 1.00× | 1.00× | 1.00× |"
