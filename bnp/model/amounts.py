"""Exact amounts, so that 0.1 + 0.2 fits a capacity of 0.3 and one byte too many does not."""

import math
import numbers
import re
from collections.abc import Mapping
from decimal import Context, Decimal
from fractions import Fraction

import numpy as np

from bnp.errors import InputError
from bnp.model.limits import MAX_DECIMAL_PLACES, MAX_WHOLE_DIGITS
from bnp.model.names import as_name, describe, place, quote
from bnp.model.tables import WatchedTable

Amount = int | Fraction | float
"""An int, a Fraction or math.inf. Constructors also take any float, which means its shortest decimal."""

_TOO_LARGE = 10**MAX_WHOLE_DIGITS
_FINEST = 10**MAX_DECIMAL_PLACES
_RATIO = re.compile(r"([0-9]{1,90})/([1-9][0-9]{0,90})")
_DECIMAL_COMMA = re.compile(r"[-+]?[0-9][0-9.]*,[0-9][0-9,.]*")
_LARGE = f"is too large: the limit is {MAX_WHOLE_DIGITS} digits before the point"
_FINE = f"is too fine: the limit is {MAX_DECIMAL_PLACES} digits after the point"


def as_amount(value: object, what: str, *, unlimited: bool = False) -> Amount:
    """Return a number that is not negative, exactly. `unlimited` says whether inf has a meaning here."""
    if type(value) is int and 0 <= value < _TOO_LARGE:
        return value
    exact = _exact(value, what)
    if exact < 0:
        raise InputError(f"{what} is negative ({describe(value)}). It must be 0 or more")
    if isinstance(exact, float):
        if not unlimited:
            raise InputError(f"{what} must be finite, not inf")
        return math.inf
    if exact >= _TOO_LARGE:
        raise InputError(f"{what} {_LARGE}")
    if exact.denominator > _FINEST:
        raise InputError(f"{what} {_FINE}")
    return simplest(exact)


def as_amounts(value: object, kind: str, *, unlimited: bool = False) -> dict[str, Amount]:
    """Return a private copy of a table of resources or properties."""
    if not isinstance(value, dict) and not isinstance(value, Mapping):
        raise InputError(f"expected a table of {kind} names and amounts, not {describe(value)}")
    amounts: dict[str, Amount] = {}
    for key, amount in value.items():
        name = as_name(key, f"a {kind} name")
        if name in amounts:
            raise InputError(f"duplicate {kind} {quote(name)}. Remove one")
        plain = type(amount) is int and 0 <= amount < _TOO_LARGE
        amounts[name] = amount if plain else as_amount(amount, f"{kind} {quote(name)}", unlimited=unlimited)
    return WatchedTable(amounts)


def as_prices(value: object, what: str, kind: str) -> dict[str, Amount]:
    """Return a private copy of a table of costs, by resource or by node."""
    if isinstance(value, dict) and not value:
        return WatchedTable()
    with place(what):
        return as_amounts(value, kind)


def as_count(value: object, what: str, least: int = 0) -> int:
    """Return a whole number that is at least `least`."""
    count = None if isinstance(value, bool | np.bool_) else as_amount(value, what)
    if not isinstance(count, int) or count < least:
        raise InputError(f"{what} must be a whole number, {least} or more, not {describe(value)}")
    return count


def _exact(value: object, what: str) -> Amount:
    if isinstance(value, numbers.Integral | np.bool_):
        return int(value)
    if isinstance(value, Fraction):
        return value
    if isinstance(value, float | np.floating):
        return _from_decimal(Decimal(str(value)), what)
    if isinstance(value, Decimal):
        return _from_decimal(value, what)
    if isinstance(value, str):
        return _from_text(value, what)
    raise InputError(f"{what} must be a number, not {describe(value)}")


def _from_decimal(value: Decimal, what: str) -> Amount:
    """Look at the exponent first: expanding 1e999999999 would take minutes."""
    if value.is_nan():
        raise InputError(f"{what} is NaN. It must be a number")
    if value.is_infinite():
        return float(value)
    if not value:
        return 0
    if value.adjusted() >= MAX_WHOLE_DIGITS:
        raise InputError(f"{what} {_LARGE}")
    if value.adjusted() < -MAX_DECIMAL_PLACES or len(value.as_tuple().digits) > 1000:
        raise InputError(f"{what} {_FINE}")
    return Fraction(value)


def _from_text(text: str, what: str) -> Amount:
    """Read the two amounts that JSON has no number for: "inf" and a ratio such as "1/3"."""
    word = text.strip().lower()
    if word in ("inf", "+inf", "infinity"):
        return math.inf
    if ratio := _RATIO.fullmatch(word):
        return Fraction(int(ratio[1]), int(ratio[2]))
    raise InputError(f"{what} must be a number, not {describe(text)}{comma_hint(word)}")


def comma_hint(text: str) -> str:
    """Name the comma as the cause where it may be one. 1,500 has two readings, so none is guessed."""
    if len(text) < 200 and _DECIMAL_COMMA.fullmatch(text):
        return ". Write a decimal point instead of a decimal comma, and no thousands separators"
    return ""


def simplest(amount: Amount) -> Amount:
    """Return a whole Fraction as an int."""
    return (
        amount.numerator
        if type(amount) is not int and isinstance(amount, Fraction) and amount.denominator == 1
        else amount
    )


def as_number(amount: Amount) -> int | float:
    """Return an int where the amount is whole, and otherwise the nearest float."""
    amount = simplest(amount)
    return amount if isinstance(amount, int) else float(amount)


def rounded_down(amount: Amount) -> int | float:
    """Return `as_number`, or the float below it where that is above the amount, so that a lower bound stays one."""
    number = as_number(Fraction(amount))
    return number if number <= amount else math.nextafter(number, -math.inf)


def amount_text(amount: Amount) -> str:
    """Write an amount with every digit: 3, 0.25, inf, or 1/3 where no decimal is exact."""
    if not isinstance(amount, Fraction) or amount.denominator == 1:
        return str(amount)
    places = amount.denominator.bit_length()
    scaled, remainder = divmod(abs(amount.numerator) * 10**places, amount.denominator)
    if remainder:
        return str(amount)
    digits = str(scaled).rjust(places + 1, "0")
    return f"{'-' if amount < 0 else ''}{digits[:-places]}.{digits[-places:].rstrip('0')}"


def shown_amount(amount: Amount) -> str:
    """Write an amount in full, unless it is a product along a route with hundreds of digits."""
    if isinstance(amount, float) or max(amount.numerator, amount.denominator) < 10**100:
        return amount_text(amount)
    return f"about {Context(prec=20).divide(*Fraction(amount).as_integer_ratio())}"
