"""`Planner`: what lasts between the steps."""

import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from bnp.errors import InputError
from bnp.model import Application, Instance, Link, Network, Node, with_current
from bnp.model.changes import with_departures
from bnp.model.current import CurrentCache
from bnp.model.instance import as_placement
from bnp.model.paths import as_paths
from bnp.model.result import Placement, Progress, Result
from bnp.options import Options
from bnp.planning.updates import Removal, Update, updated
from bnp.solver.api import options_of, supervise
from bnp.solver.memory import Memory

REPLANNING = ("migration_cost", "max_moves", "drop_cost")


class Planner:
    """Keeps services placed while the world changes, and reuses in each step what it has learnt in earlier ones.

    Making a planner loads the solver, so that the first step need not.

    Args:
        current: The placement that runs at first.
        **options: The options of `solve`, and its `migration_cost`, `max_moves` and `drop_cost`. They hold for each
            step.
    """

    def __init__(self, *, current: Placement | Result | None = None, **options: Any) -> None:
        with_current(Instance(Network([Node("any")]), []), None, **_split(options)[0])  # refuses a bad value now
        self._options = options
        self._world: Instance | None = None
        self.placement = current

        from bnp.solver.kernels.compiling import load_kernels  # numba and SCIP take a second to import
        from bnp.solver.warm_up import WARM_UPS

        load_kernels(WARM_UPS)
        self._memory, self._running = Memory(), CurrentCache()

    @property
    def placement(self) -> Placement | None:
        """What runs now, and so where the next step starts. Set it when the world did not follow the plan.

        With free routing, a result also sets the running paths. After a bare placement the fixed routes are assumed.
        """
        return self._placement

    @placement.setter
    def placement(self, placement: Placement | Result | None) -> None:
        running = placement.placement if isinstance(placement, Result) else placement
        self._placement = None if running is None else as_placement(running)
        paths = placement.paths if isinstance(placement, Result) else None
        self._paths = None if paths is None else as_paths(paths)

    @property
    def world(self) -> Instance | None:
        """The world of the last step, with the updates and removals since."""
        return self._world

    def update(
        self, *, nodes: Sequence[Node] = (), links: Sequence[Link] = (), applications: Sequence[Application] = ()
    ) -> None:
        """Add `nodes`, `links` and `applications` to `world`, or replace those with the same name or ends.

        The next `replan()` places the changed world. A call that would make it invalid changes nothing.
        """
        self._world = updated(self._world, Removal(), Update(nodes, links, applications))

    def remove(
        self, *, nodes: Sequence[str] = (), links: Sequence[Sequence[str]] = (), applications: Sequence[str] = ()
    ) -> None:
        """Take `nodes` and `applications` out of `world` by their names, and `links` by their two ends.

        A node takes its links with it.
        """
        self._world = updated(self._world, Removal(nodes, links, applications), Update())

    def replan(
        self,
        world: Instance | None = None,
        *,
        progress: Callable[[Progress], object] | None = None,
        stop: threading.Event | None = None,
        elapsed: float = 0.0,
        **options: Any,
    ) -> Result:
        """Place the world as it is now, starting from `placement`. The result's placement, if any, replaces that.

        After an error, the planner is as it was.

        Args:
            world: The whole instance. Without it, the planner takes its own `world`.
            progress: As for `solve`.
            stop: As for `solve`.
            elapsed: As for `solve`.
            **options: Options of the planner, or a `current` placement, for this step only.
        """
        started = time.monotonic() - elapsed
        given = self._options | options
        own = Result(status="feasible", placement=self._placement, paths=self._paths)
        running = given.pop("current", own)
        replanning, chosen = _split(given)
        if world is None and (world := self._world) is None:
            raise InputError("replan needs an Instance, since this planner has no world yet.")
        if not isinstance(world, Instance):
            raise InputError(f"replan needs an Instance, not {type(world).__name__}. Load a file with bnp.read first.")
        instance, memory = self._running.apply(world, running, **replanning, warn=False), replace(self._memory)
        result = supervise(instance, chosen, progress, stop or threading.Event(), started, elapsed, memory=memory)
        result = with_departures(result, instance, running)
        if result.placement is not None:
            self._placement = {name: hosts and hosts.copy() for name, hosts in result.placement.items()}
            self._paths = result.paths and {name: listed.copy() for name, listed in result.paths.items()}
        memory.note_answer()
        self._world, self._memory = world, memory
        return result


def _split(options: dict[str, Any]) -> tuple[dict[str, Any], Options]:
    """Return the options that change the instance, and those of the solver."""
    replanning = {name: value for name, value in options.items() if name in REPLANNING}
    return replanning, options_of({name: value for name, value in options.items() if name not in REPLANNING})
