"""An integer programme as text, in the part of the LP and free MPS formats that solvers agree on."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from bnp.solver.compact.linear import IntegerProgram

LONGEST_NAME = 100
"""CBC drops longer names from an LP file, and crashes on those over 160 characters in an MPS file."""


class NamedModel(NamedTuple):
    """A programme to minimise. It needs at least one row, and every row at least one entry."""

    program: IntegerProgram
    costs: Sequence[str]
    """Each variable's cost, as it is to be written."""
    variables: Sequence[str]
    rows: Sequence[str]
    comment: str


def lp_lines(model: NamedModel) -> Iterator[str]:
    """Yield the lines of an LP file."""
    names, row_names = model.variables, iter(model.rows)
    yield f"\\ {model.comment}"
    yield "Minimize"
    yield from _wrapped(" cost:", [f"+{cost} {name}" for cost, name in zip(model.costs, names, strict=True)])
    yield "Subject To"
    for batch in model.program.batches:
        for columns, values, limit in batch.rows():
            terms = [f"{value:+} {names[column]}" for column, value in zip(columns, values, strict=True)]
            yield from _wrapped(f" {next(row_names)}:", [*terms, f"{'=' if batch.is_equation else '<='} {limit}"])
    uppers = list(zip(names, model.program.upper, strict=True))
    sections = {
        "Bounds": [f" 0 <= {name} <= {upper}" for name, upper in uppers if upper != 1],
        "Binaries": [f" {name}" for name, upper in uppers if upper == 1],
        "Generals": [f" {name}" for name, upper in uppers if upper != 1],
    }
    for heading, lines in sections.items():
        if lines:
            yield from (heading, *lines)
    yield "End"


def _wrapped(line: str, terms: list[str]) -> Iterator[str]:
    for term in terms:
        if len(line) > 100:  # some readers take only 255 characters
            yield line
            line = " "
        line += f" {term}"
    yield line


def mps_lines(model: NamedModel) -> Iterator[str]:
    """Yield the lines of a free MPS file. It has no OBJSENSE, which GLPK refuses: to minimise is the default."""
    matrix = model.program.matrix()
    yield f"* {model.comment}"
    yield from ("NAME placement FREE", "ROWS", " N cost")
    for name, is_equation in zip(model.rows, matrix.is_equation.tolist(), strict=True):
        yield f" {'E' if is_equation else 'L'} {name}"
    yield from ("COLUMNS", " MARKER 'MARKER' 'INTORG'")
    order = np.argsort(matrix.columns, kind="stable")
    rows, values = np.repeat(np.arange(len(model.rows)), np.diff(matrix.start))[order], matrix.values[order]
    start = np.searchsorted(matrix.columns[order], np.arange(len(model.variables) + 1)).tolist()
    for name, cost, first, end in zip(model.variables, model.costs, start, start[1:], strict=False):
        yield f" {name} cost {cost}"
        for row, value in zip(rows[first:end].tolist(), values[first:end].tolist(), strict=True):
            yield f" {name} {model.rows[row]} {value}"
    yield from (" MARKER 'MARKER' 'INTEND'", "RHS")
    yield from (f" RHS {name} {limit}" for name, limit in zip(model.rows, matrix.limits.tolist(), strict=True) if limit)
    yield "BOUNDS"
    yield from (f" UP BOUND {name} {upper}" for name, upper in zip(model.variables, model.program.upper, strict=True))
    yield "ENDATA"
