"""What a decision does to the running system."""

from typing import NamedTuple

from bnp.model import Changes, Instance, Placement, Result, usage
from bnp.model.changes import departures
from bnp.model.load import Usage
from bnp.simulation.figures import StepFigures
from bnp.simulation.measures import measures_of
from bnp.simulation.scenario import Scenario
from bnp.simulation.worlds import Scene


class PolicyAnswer(NamedTuple):
    result: Result
    """It has been checked."""
    planner_cost: float | None = None
    """What the planner's own answer costs from the same state, where it solves beside the policy."""


class StepOutcome(NamedTuple):
    step: StepFigures
    result: Result
    running: Placement
    """What runs after the step."""
    changes: Changes
    rejected: list[str]
    dropped: list[str]
    """Those of the rejected applications that were running."""
    usage: Usage
    """That of `running`."""


class PlacedStep(NamedTuple):
    number: int
    world: Instance
    """With its prices of moves and drops. Only the first step of the run has current nodes."""
    cost: float
    """What some policy paid."""


def outcome_of(number: int, scenario: Scenario, scene: Scene, before: Placement, decision: PolicyAnswer) -> StepOutcome:
    """Without a new placement, all runs on as it did, but for what has gone."""
    result, applications = decision.result, scene.world.applications
    if result.placement is None or result.changes is None:
        changes = Changes(stopped=list(departures(scene.world, before)))
        running, rejected = _remaining(before, scene), []
    else:
        changes, running = result.changes, result.placement
        rejected = [each for each in applications if running[each.name] is None]
    dropped = [each.name for each in rejected if before.get(each.name, each.is_running)]
    used = usage(scene.world, running)
    step = StepFigures(
        step=number,
        time=scene.seconds,
        vehicles=len(scene.vehicles),
        unreached=sum(not vehicle.links for vehicle in scene.vehicles),
        handovers=scene.handovers,
        applications=len(applications),
        status=result.status,
        cost=result.cost,
        bound=result.bound,
        gap=result.gap,
        moves=len(changes.moved),
        starts=len(changes.started),
        stops=len(changes.stopped),
        rejections=len(rejected),
        drops=len(dropped),
        seconds=round(result.seconds, 6),
        planner_cost=decision.planner_cost,
        **({} if result.placement is None else measures_of(scenario, scene.world.network, used)),
    )
    return StepOutcome(step, result, running, changes, [each.name for each in rejected], dropped, used)


def _remaining(before: Placement, scene: Scene) -> Placement:
    nodes = {node.name for node in scene.world.network.nodes}
    return {
        each.name: {name: node for name, node in (before[each.name] or {}).items() if node in nodes} or None
        for each in scene.world.applications
        if each.name in before
    }
