"""Kubernetes quantities, such as 250m, 1.5Gi or 12e6, as exact numbers."""

import math
import re
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache

from bnp.kubernetes.parsing.fields import Field
from bnp.kubernetes.parsing.scalars import Unquoted
from bnp.kubernetes.parsing.syntax import TEMPLATE
from bnp.model.amounts import comma_hint
from bnp.model.names import describe

Quantities = dict[str, Fraction]

_SUFFIXES = {suffix: Fraction(1000) ** power for power, suffix in enumerate(["n", "u", "m", "", *"kMGTPE"], -3)} | {
    f"{letter}i": Fraction(1024) ** power for power, letter in enumerate("KMGTPE", 1)
}
_QUANTITY = re.compile(r"([-+]?(?:[0-9]{1,40}(?:\.[0-9]{0,40})?|\.[0-9]{1,40}))(?:[eE]([-+]?[0-9]{1,2})|([a-zA-Z]*))")
_LARGEST = 2**63 - 1


@lru_cache(maxsize=4096)
def _parsed(text: str) -> Fraction | None:
    if not (found := _QUANTITY.fullmatch(text.strip())) or (found[3] or "") not in _SUFFIXES:
        return None
    return Fraction(Decimal(found[1])) * (Fraction(10) ** int(found[2]) if found[2] else _SUFFIXES[found[3]])


def quantity(field: Field) -> Fraction:
    text = str(field.value) if type(field.value) in (str, int, Unquoted) else ""
    if "{{" in text:
        raise field.error(TEMPLATE)
    if (amount := _parsed(text)) is None:
        hint = comma_hint(text) or ". Write a number with at most one suffix: m, k, M, G, T, Ki, Mi, Gi, Ti"
        raise field.error(f"{describe(field.value)} is not a quantity{hint}")
    if not 0 <= amount <= _LARGEST:
        raise field.error(f"the quantity {text} is {'negative' if amount < 0 else 'too large: the limit is 2^63 - 1'}")
    return amount


def quantities(field: Field) -> Quantities:
    """Read a table of resources. The API server rounds each amount up to thousandths."""
    return {name: _thousandths(quantity(member) if member else Fraction(0)) for name, member in field.members()}


def _thousandths(amount: Fraction) -> Fraction:
    return amount if 1000 % amount.denominator == 0 else Fraction(math.ceil(amount * 1000), 1000)


def rounded(amounts: Quantities) -> dict[str, int]:
    """Round up as the scheduler does: CPU to millicores, which is then its unit, and all else to whole units."""
    return {name: math.ceil(amount * 1000 if name == "cpu" else amount) for name, amount in amounts.items()}
