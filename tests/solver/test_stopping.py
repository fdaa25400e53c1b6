"""Every method and pricing choice, cut short at counted events, claims nothing false."""

import functools
import itertools
import random

import pytest
from pyscipopt import SCIP_EVENTTYPE, SCIP_STAGE, Eventhdlr, Model

from bnp.options import METHODS, PRICINGS
from bnp.solver.pricing import semi_greedy
from bnp.solver.runtime import scip
from bnp.solver.runtime.clock import Clock
from tests.helpers.brute_force import feasible_placements
from tests.helpers.solving import PLAIN, assert_valid, operator_cases, packing_instance, solve, tune

WATCHED = ("PRESOLVEROUND", "NODEFOCUSED", "LPEVENT", "ROWADDEDSEPA", "BESTSOLFOUND", "DUALBOUNDIMPROVED")
CHOICES = [
    *({"method": method} for method in METHODS),
    *({"method": "cg", "pricing": pricing} for pricing in PRICINGS[1:]),
    *({"pricing": pricing, "disable": PLAIN} for pricing in PRICINGS),
]


class Saboteur:
    """Counts SCIP's events and the solver's looks at the clock, and ends the solve at a given count."""

    def __init__(self, monkeypatch):
        self.arm(-1, False)
        saboteur, stopped = self, Clock.stopped.fget

        class Counter(Eventhdlr):
            def eventinit(self):
                for name in WATCHED:
                    self.model.catchEvent(getattr(SCIP_EVENTTYPE, name), self)

            def eventexec(self, event):
                saboteur.count(self.model)

        def watched_model(name):
            model = Model(name)
            model.includeEventhdlr(Counter(), "counter", "")
            return model

        def watched_clock(clock):
            self.clock = self.clock or clock
            self.count(None)
            return stopped(clock)

        monkeypatch.setattr(scip, "Model", watched_model)
        monkeypatch.setattr(Clock, "stopped", property(watched_clock))

    def arm(self, event, by_time):
        self.event, self.by_time, self.seen, self.clock = event, by_time, 0, None

    def count(self, model):
        self.seen += 1
        if self.seen == self.event and not self.by_time:
            self.clock.stop()
        elif 0 < self.event <= self.seen and self.by_time:
            self.clock.time_limit = 0
            if model is not None and model.getStage() in (SCIP_STAGE.PRESOLVING, SCIP_STAGE.SOLVING):
                model.setParam("limits/time", 0)


@functools.cache
def case(seed, nodes):
    instance = packing_instance(seed, nodes)
    return instance, min((cost for cost, _ in feasible_placements(instance)), default=None)


def with_all_rules(stream):
    return [(instance, best) for _, instance, best in operator_cases(4, 4 * stream) if best is not None][:2]


@pytest.mark.parametrize("options", CHOICES)
def test_a_solve_that_is_cut_short_claims_nothing_false(monkeypatch, options):
    saboteur, rng, cut_short = Saboteur(monkeypatch), random.Random(0), 0
    tune(monkeypatch, compact_delay=0, turn=1e6)
    monkeypatch.setattr(semi_greedy, "EFFORT", 100)
    larger = [case(0, 5)] if options == {"method": "compact"} else []  # SCIP has to branch on it
    for number, (instance, best) in enumerate(
        [*larger, case(3, 5), case(4, 4), *with_all_rules(CHOICES.index(options))]
    ):
        saboteur.arm(-1, False)
        assert_valid(instance, solve(instance, **options), best, number)
        events = rng.sample(range(1, saboteur.seen + 1), min(4, saboteur.seen))
        for event, by_time in zip(events, itertools.cycle((False, True))):
            saboteur.arm(event, by_time)
            result = solve(instance, **options)
            assert_valid(instance, result, best, (number, event, by_time))
            cut_short += not result.finished
    assert cut_short
