"""How full something is, in words and as a colour."""

import math
from collections.abc import Iterable

from bnp.model import Amount, Load
from bnp.report.console_text import number

LEVELS = {
    "idle": "unused",
    "low": "under 50%",
    "half": "50 to 80%",
    "high": "80 to 95%",
    "full": "95 to 100%",
    "over": "overloaded",
}
"""CSS class -> legend, from empty to overloaded."""
_DECIMAL = ((10**12, " T"), (10**9, " G"), (10**6, " M"))
_BINARY = ((2**40, " Ti"), (2**30, " Gi"), (2**20, " Mi"))


def fullest(loads: Iterable[Load]) -> Load:
    """Return the scarcest resource. Amounts break ties, since one byte too many can vanish from a share."""
    return max(loads, key=lambda load: (load.used > load.capacity, load.share, load.used), default=Load(0, 0))


def level(load: Load) -> str:
    if load.used > load.capacity:
        return "over"
    if not load.used:
        return "idle"
    return "low" if load.share < 0.5 else "half" if load.share < 0.8 else "high" if load.share < 0.95 else "full"


def share_text(load: Load) -> str:
    """Write a share that reads 100% only if nothing is left and nothing is too much."""
    if load.used > load.capacity:
        return f"{load.share:.0%}" if 1.01 <= load.share < math.inf else ">100%"
    if load.used and load.used == load.capacity:
        return "100%"
    return "<1%" if 0 < load.share < 0.01 else f"{min(load.share, 0.99):.0%}"


def load_text(load: Load) -> str:
    """Write "3 of 8". Large amounts get a prefix, which is binary where they look like sizes in bytes."""
    unlimited = load.capacity == math.inf
    size = load.used if unlimited or not load.capacity else load.capacity
    prefixes = _BINARY if size % 2**20 == 0 else _DECIMAL
    unit, prefix = next((each for each in prefixes if size >= each[0]), (1, ""))
    used, capacity = (short(each / unit if prefix else each) for each in (load.used, load.capacity))
    return f"{used}{prefix} of ∞" if unlimited else f"{used} of {capacity}{prefix}"


def short(amount: Amount) -> str:
    return "∞" if amount == math.inf else number(amount, 7)
