"""The services' terms, sorted by the form of their patterns. Only the arrays are read, so any rule has a place."""

from typing import NamedTuple

import numpy as np

from bnp.solver.forms.arrays import Arrays


class LocalTerm(NamedTuple):
    """Loads another row at each node, as a resource or `apart` does. Those rows are one *dimension*."""

    dimension: int
    amount: int


class ElsewhereTerm(NamedTuple):
    """Loads one row from every node of the network but one, as `max_moves` or "at least one on this node" does."""

    row: int
    weight: int
    node: int


class SharedTerm(NamedTuple):
    """Any other, such as a zone's count."""

    first_row: int
    amount: int
    pattern: int


class TermSorter:
    def __init__(self, arrays: Arrays) -> None:
        self._arrays, self._nodes = arrays, arrays.cost.shape[1] - 1
        self.dimensions: dict[tuple[int, int], int] = {}
        """The number of each, by its first row and pattern."""
        self._forms: dict[int, ElsewhereTerm | bool] = {}

    def terms_of(self, service: int) -> list[LocalTerm | ElsewhereTerm | SharedTerm]:
        arrays, terms = self._arrays, list[LocalTerm | ElsewhereTerm | SharedTerm]()
        for first_row, amount, pattern in arrays.term[slice(*arrays.term_start[service : service + 2])].tolist():
            if pattern not in self._forms:
                self._forms[pattern] = self._form(pattern)
            form = self._forms[pattern]
            if isinstance(form, ElsewhereTerm):
                terms.append(ElsewhereTerm(first_row + form.row, amount * form.weight, form.node))
            elif form:
                terms.append(LocalTerm(self.dimensions.setdefault((first_row, pattern), len(self.dimensions)), amount))
            else:
                terms.append(SharedTerm(first_row, amount, pattern))
        return terms

    def _form(self, pattern: int) -> ElsewhereTerm | bool:
        """Return the term for a first row of 0 and an amount of 1, or else whether the pattern is local."""
        offset, factor = self._arrays.pattern[pattern:][: self._nodes + 1].T
        loaded = factor > 0
        if loaded[-1]:
            return False
        rows = np.unique(offset[loaded])
        if len(rows) == 1 and loaded.sum() == self._nodes - 1 and np.ptp(factor[loaded]) == 0:
            return ElsewhereTerm(int(rows[0]), int(factor.max()), int(np.argmin(loaded)))
        return len(rows) == loaded.sum()
