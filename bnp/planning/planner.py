"""`Planner`: what lasts between the steps, and the order of the work within one."""

import threading
import warnings
from collections.abc import Callable
from typing import Any

from bnp.errors import InputError, InputWarning
from bnp.model import Instance
from bnp.model.instance import as_placement
from bnp.model.result import Placement, Progress, Result
from bnp.solver.api import solve


class Planner:
    """Keeps services placed while the world changes. The options are those of `solve`, and hold for each step."""

    def __init__(self, *, current: Placement | Result | None = None, **options: Any) -> None:
        self._options = options
        self.placement = current

    @property
    def placement(self) -> Placement | None:
        """What runs now, and so where the next step starts. Set it when the world did not follow the plan."""
        return self._placement

    @placement.setter
    def placement(self, placement: Placement | Result | None) -> None:
        running = placement.placement if isinstance(placement, Result) else placement
        self._placement = None if running is None else as_placement(running)

    def replan(
        self,
        world: Instance,
        *,
        progress: Callable[[Progress], object] | None = None,
        stop: threading.Event | None = None,
        elapsed: float = 0.0,
        **options: Any,
    ) -> Result:
        """Place the world as it is now, starting from `placement`. The result's placement, if any, replaces that."""
        if not isinstance(world, Instance):
            raise InputError(f"replan needs an Instance, not {type(world).__name__}. Load a file with bnp.read first.")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", InputWarning)
            chosen = self._options | options
            result = solve(world, progress=progress, stop=stop, current=self._placement, elapsed=elapsed, **chosen)
        if result.placement is not None:
            self.placement = result
        return result
