"""The running placement as the answer of the first moment. It takes neither a lowering nor a kernel."""

from bnp.io.notices import warn
from bnp.model import Instance, Placement, Progress, Result, changes_of, check
from bnp.model.instance import as_placement
from bnp.model.result import relative_gap
from bnp.model.running import running_placement
from bnp.options import BOUND_ONLY_METHODS, Options


def is_replanning(instance: Instance, options: Options) -> bool:
    """Tell whether something is running, and the method looks for a placement."""
    return options.method not in BOUND_ONLY_METHODS and any(each.is_running for each in instance.applications)


def as_it_runs(instance: Instance, options: Options) -> Result | None:
    """Return the result of starting and moving nothing, if the checker passes that."""
    return _as_result(instance, options, running_placement(instance) if is_replanning(instance, options) else None)


def first_answer(instance: Instance, options: Options, start: Placement | Result | None) -> Result | None:
    """Return the cheaper of what runs and of `start`. A start that the checker refuses is passed over, and warns."""
    running = as_it_runs(instance, options)
    if start is None or options.method in BOUND_ONLY_METHODS:
        return running
    given = start.placement if isinstance(start, Result) else start
    placement = None if given is None else as_placement(given)
    if (started := _as_result(instance, options, placement)) is None:
        warn(f"the start is passed over, since it does not fit: {check(instance, placement).violations[0]}")
    return min(filter(None, (running, started)), key=lambda each: each.cost or 0, default=None)


def _as_result(instance: Instance, options: Options, placement: Placement | None) -> Result | None:
    if placement is None or not (verdict := check(instance, placement)):
        return None
    return Result(
        status="feasible" if verdict.exact_cost else "optimal",
        cost=verdict.cost,
        bound=0,
        gap=relative_gap(verdict.cost, 0),
        placement=placement,
        method=options.method,
        finished=not verdict.exact_cost,
        costs=verdict.costs,
        changes=changes_of(instance, placement),
    )


def progress_of(standing: Result | Progress | None, phase: str, seconds: float = 0.0) -> Progress:
    """Return the snapshot of a solve that has nothing else yet."""
    shared = ("status", "cost", "bound", "gap", "placement", "costs")
    known = {} if standing is None else {name: getattr(standing, name) for name in shared}
    return Progress(phase=phase, seconds=seconds, **known)
