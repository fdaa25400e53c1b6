"""The compact model as an MPS or LP file, for other solvers."""

import warnings
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

import numpy as np

from bnp.errors import InputError, InputWarning
from bnp.io.files import check_writable, write_atomic
from bnp.model import Instance
from bnp.model.network import require_fixed_routing
from bnp.solver.compact.compact import CompactModel
from bnp.solver.compact.model_files import NamedModel, lp_lines, mps_lines
from bnp.solver.compact.names import ModelNames
from bnp.solver.forms.build import build_problem
from bnp.solver.forms.problem import Problem
from bnp.solver.forms.propagation import propagate
from bnp.solver.forms.scaling import common_unit

_FORMATS = {".lp": lp_lines, ".mps": mps_lines}
_SMALLEST_COST, _LARGEST_COST = Fraction(1, 10**4), Fraction(10**15)
"""Solvers take costs below this range for 0, and those above it for infinite."""


def export(instance: Instance, path: str | Path) -> None:
    """Write the model that `--method compact` solves, with the instance's own costs. The suffix picks the format."""
    require_fixed_routing(instance.network, "The exported model")
    path = Path(path)
    suffix = path.suffix.lower()
    if suffix not in _FORMATS:
        raise InputError(f"{path}: cannot tell the format from the name. End it in .mps or .lp.")
    check_writable(path)
    compact = whole_model(build_problem(instance, presolve=True))
    problem, program, names = compact.problem, compact.program, ModelNames(compact)
    variables, rows = names.variables(), names.rows()
    unit = common_unit([problem.unit, problem.offset])
    factor = int(problem.unit / unit)
    units = [factor * cost for cost in compact.costs.tolist()] + [0] * (len(variables) - len(compact.costs))
    if problem.offset or not variables:  # readers agree neither on a constant cost, nor on an empty model
        program.add_row("place", 0, program.add_variables(1), np.ones(1, np.int64), 1)
        variables, rows, units = [*variables, "constant"], [*rows, "constant"], [*units, int(problem.offset / unit)]
    written, meaning = _written_costs(path, units, unit)
    lines = _FORMATS[suffix](NamedModel(program, written, variables, rows, meaning))
    write_atomic(path, "".join(f"{line}\n" for line in lines))


def whole_model(problem: Problem) -> CompactModel:
    """Return the model on propagated domains. Where propagation proves infeasibility, the solver gets to find it."""
    domain = problem.domain.copy()
    return CompactModel(problem, domain if propagate(problem.arrays, domain) else problem.domain)


def _written_costs(path: Path, units: list[int], unit: Fraction) -> tuple[list[str], str]:
    """Return costs as text, and what the objective means. Those that solvers would misread are scaled."""
    positive = [count * unit for count in set(units) if count] or [Fraction(1)]
    smallest, largest = min(positive), max(positive)
    exponent = 0
    if smallest < _SMALLEST_COST or largest >= _LARGEST_COST:
        exponent = min(-_magnitude(smallest), _magnitude(_LARGEST_COST) - 1 - _magnitude(largest))
    scale = Fraction(10) ** exponent
    meaning = f"The objective is the placement's cost{f' times 1e{exponent}' if exponent else ''}."
    if exponent:
        warnings.warn(f"{path}: solvers misread costs of this size. {meaning}", InputWarning, stacklevel=3)
    texts = {count: repr(float(count * unit * scale)).removesuffix(".0") for count in set(units)}
    return [texts[count] for count in units], meaning


def _magnitude(amount: Fraction) -> int:
    """Return the power of ten of the first digit."""
    return (Decimal(amount.numerator) / amount.denominator).adjusted()
