"""The options of a solve, and their validation."""

import difflib
import math
from collections.abc import Collection
from dataclasses import dataclass
from numbers import Integral, Real

from bnp.cores import available_cores
from bnp.errors import InputError

METHODS = ("bnp", "compact", "root-lp", "cg", "dlrmp", "dive", "round-submip", "branch-and-price")
BOUND_ONLY_METHODS = ("root-lp", "cg")
FORMS = ("auto", "sparse", "dense", "both")
"""On which forms the default method works. "both" starts on the sparse one even where "auto" would not."""
PRICINGS = ("search", "submodel", "semi-greedy")
DEVICES = {
    "presolve": True,
    "assignment-lp": True,
    "symmetry": True,
    "compact": True,
    "consolidation": True,
    "counts": True,
    "node-loads": True,
    "traffic": True,
    "recombination": True,
    "cuts": True,
    "subtree": True,
    "local-search": True,
    "lns": True,
    "fixing": True,
    "strong-branching": True,
    "stabilisation": True,
    "dive": True,
    "dlrmp": False,
    "round-submip": False,
    "cost-priorities": True,
    "admission": True,
    "couples": True,
    "cliques": True,
}
"""The parts of the default method that `enable` and `disable` switch, and whether each is on by default."""
BRANCH_AND_PRICE = DEVICES | {"lns": False, "recombination": False, "admission": False, "round-submip": True}
"""The same for that method. It does without the tree search, which is what solves large neighbourhoods."""
_RETIRED = ("learning",)
"""Devices that no longer exist. Their names are still accepted, and change nothing."""
THREAD_CAP = 8
"""On small search nodes an eighth of the time needs Python's lock, so further threads would mostly wait."""


class _Unstated(float):
    """A default that another option may override."""


@dataclass(frozen=True, kw_only=True)
class Options:
    """See docs/cli.md. None means the default, which depends on the method or the machine."""

    method: str = "bnp"
    pricing: str = "search"
    time_limit: float = _Unstated(60)
    work_limit: float | None = None
    gap: float | None = None
    seed: int = 0
    threads: int | None = None
    fix_fraction: float = 0.6
    submip_time_limit: float = 600.0
    enable: Collection[str] = ()
    disable: Collection[str] = ()
    form: str = "auto"

    def __post_init__(self) -> None:
        _choice("method", self.method, METHODS)
        _choice("form", self.form, FORMS)
        _choice("pricing", self.pricing, PRICINGS)
        _number("time_limit", self.time_limit, 0, math.inf)
        if self.work_limit is not None:
            _number("work_limit", self.work_limit, 0, math.inf)
            if isinstance(self.time_limit, _Unstated):  # on a slow machine it would come first, and spoil repeating
                object.__setattr__(self, "time_limit", math.inf)
        _number("submip_time_limit", self.submip_time_limit, 0, math.inf)
        _number("fix_fraction", self.fix_fraction, 0, 1)
        _number("seed", self.seed, 0, 2**31 - 1, whole=True)
        if self.gap is not None:
            _number("gap", self.gap, 0, 1)
        if self.threads is not None:
            _number("threads", self.threads, 1, 256, whole=True)
        for option in ("enable", "disable"):
            given = getattr(self, option)
            names = (given,) if isinstance(given, str) else tuple(given)
            object.__setattr__(self, option, names)
            for name in names:
                if name not in _RETIRED:
                    _choice(option, name, DEVICES)
        if both := sorted(set(self.enable) & set(self.disable)):
            raise InputError(f'option enable: "{both[0]}" is also disabled. Name it in only one of the two.')

    def uses(self, device: str) -> bool:
        """Tell whether a part of the method is switched on."""
        defaults = BRANCH_AND_PRICE if self.method == "branch-and-price" else DEVICES
        return device in self.enable or (defaults[device] and device not in self.disable)

    @property
    def presolves(self) -> bool:
        """Tell whether to strengthen the rows. The thesis's methods keep its LPs."""
        return self.method in ("bnp", "branch-and-price", "compact") and self.uses("presolve")

    @property
    def stop_gap(self) -> float:
        """The relative gap to stop at. The thesis's methods end column generation at 0.1% (§4.1.2)."""
        if self.gap is not None:
            return self.gap
        return 0.0 if self.method in ("bnp", "branch-and-price", "compact", "root-lp") else 0.001

    @property
    def thread_count(self) -> int:
        """The threads to use: as given, or the available cores up to a cap."""
        return self.threads or min(available_cores(), THREAD_CAP)


def _choice(option: str, value: str, choices: Collection[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        near = difflib.get_close_matches(str(value), list(choices), n=1)
        hint = f'Did you mean "{near[0]}"?' if near else f"Choose from {', '.join(choices)}."
        raise InputError(f'option {option}: unknown value "{value}". {hint}')


def _number(option: str, value: float, low: float, high: float, *, whole: bool = False) -> None:
    given: object = value
    if isinstance(given, bool) or not isinstance(given, Integral if whole else Real) or not low <= value <= high:
        expected = "a whole number" if whole else "a number"
        raise InputError(f"option {option}: expected {expected} from {low} to {high}, not {value!r}.")
