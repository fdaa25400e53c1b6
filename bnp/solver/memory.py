"""What one step of a planner leaves for the next. A single solve starts without any."""

import time
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from bnp.lowering.lowering import Lowering
from bnp.model.checker import Checker

if TYPE_CHECKING:
    from bnp.solver.sparse.hints import Hints


@dataclass
class Memory:
    """None of it can change what is proved, only how soon."""

    lowering: Lowering = field(default_factory=Lowering)
    checker: Checker = field(default_factory=Checker)
    hints: "Hints | None" = None
    finishing: float = 1.5e-5
    """Seconds for each service from the end of the search to the checked answer. The search ends that much early."""
    search_ended: tuple[float, int] | None = None
    """When the last search on the sparse form ended, by `time.monotonic`, and on how many services."""

    def note_answer(self) -> None:
        """Learn from how long it has taken since."""
        if self.search_ended is not None:
            (at, services), self.search_ended = self.search_ended, None
            self.finishing = (self.finishing + (time.monotonic() - at) / services) / 2
