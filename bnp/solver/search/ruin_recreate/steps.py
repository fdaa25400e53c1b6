"""The loop of ruin, recreate, and acceptance by the Metropolis rule."""

import math
from typing import NamedTuple

import numpy as np

from bnp.solver.kernels.draws import TICKETS, below, uniform
from bnp.solver.kernels.jit import kernel, signed
from bnp.solver.kernels.reference import reference
from bnp.solver.search.ruin_recreate.partial import (
    ABSENCE,
    COST,
    FREED,
    REMOVED,
    UNPLACED,
    UNTOUCHED,
    WORK,
    Context,
    Shaping,
    relocate,
    remove,
)
from bnp.solver.search.ruin_recreate.recreate import Greedy, recreate
from bnp.solver.search.ruin_recreate.ruin import ADMIT, Ruin, ruin


class Stage(NamedTuple):
    """The settings of one call."""

    work: int
    temperature: float
    greedy: Greedy
    """Each step draws its own weights, up to these."""
    most_removed: int
    ruins: np.ndarray
    """A lottery."""


@kernel
def take_steps(context: Context, stage: Stage, cutoff: int, best: np.ndarray, halt: np.ndarray) -> int:
    """Leave in `best` the cheapest complete assignment seen below the cutoff, and return its cost.

    If `step` lists removed services, nothing may be placed yet. The first step then builds an assignment: it puts each
    on its node in `best` if there is room, and inserts the others. Those nodes must not break any relation.
    """
    search = reference(context)
    partial, step, shaping = search.partial, search.step, search.shaping
    random, counters, host = search.choices.random, partial.counters, partial.host
    counters[WORK] = 0
    while counters[REMOVED] or (counters[WORK] < stage.work and not halt[0]):
        building, absence, greedy = counters[REMOVED] > 0, counters[ABSENCE], stage.greedy
        partial.energy[0], threshold = 0.0, -stage.temperature * math.log(uniform(random))
        ruined = Ruin(signed(-1), signed(-1), signed(-1))
        for index in range(counters[REMOVED]):
            service = step.removed[index]
            if best[service] != UNPLACED:
                step.waiting[service] = not relocate(search, service, best[service])
                if step.waiting[service]:
                    remove(search, service)
        if not building:
            ruin_type = ADMIT if absence and uniform(random) < 0.7 else stage.ruins[below(random, TICKETS)]
            count = 2 + int((stage.most_removed - 1) * uniform(random) ** 2)
            ruined = ruin(search, ruin_type, count)
            by_size = 4.0 * uniform(random) - 1.0
            for index in range(counters[REMOVED]):
                service = step.removed[index]
                urgency = 1e9 if service == ruined.first else 0.0
                step.priority[service] = urgency + by_size * search.measures.size[service] + uniform(random)
            by_fill = shaping.by_fill + (greedy.shaping.by_fill - shaping.by_fill) * uniform(random)
            greedy = Greedy(
                Shaping(by_fill, shaping.concavity, greedy.shaping.congestion * uniform(random) ** 2),
                greedy.noise * uniform(random) ** 3,
                greedy.by_price * max(0.0, min(1.0, 2.0 * uniform(random) - 0.5)),
                greedy.by_fractional * max(0.0, 2.0 * uniform(random) - 1.0),
                greedy.sample,
                ruined.closed,
                ruined.opened,
            )
        limit = math.inf if absence else threshold
        accepted = recreate(search, greedy, limit)
        if absence and not building:
            accepted = counters[ABSENCE] < absence or (counters[ABSENCE] == absence and partial.energy[0] < threshold)
        for index in range(0 if accepted else counters[REMOVED]):
            if host[step.removed[index]] != step.origin[step.removed[index]]:
                remove(search, step.removed[index])
        for index in range(counters[REMOVED]):
            service = step.removed[index]
            if not accepted and host[service] != step.origin[service]:
                relocate(search, service, step.origin[service])
            step.origin[service], step.waiting[service] = UNTOUCHED, False
        if ruined.first >= 0 and host[ruined.first] == UNPLACED:
            partial.absence[ruined.first] += 1
            counters[ABSENCE] += 1
        counters[REMOVED] = counters[FREED] = 0
        counters[WORK] += 200
        if counters[ABSENCE] == 0 and counters[COST] < cutoff:
            cutoff = counters[COST]
            for service in range(len(host)):
                best[service] = host[service]
            counters[WORK] += len(host) // 4
    return cutoff
