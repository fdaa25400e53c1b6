"""Exact amounts as numbers."""

import math
from fractions import Fraction

from bnp.model.amounts import rounded_down


def test_a_bound_is_never_rounded_up():
    assert rounded_down(Fraction(1, 10)) == math.nextafter(0.1, 0)
    assert rounded_down(Fraction(1, 3)) == 1 / 3
    assert rounded_down(Fraction(2**60 + 1)) == 2**60 + 1
