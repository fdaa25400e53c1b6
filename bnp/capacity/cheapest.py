"""The cheapest plan that may buy nodes and must survive losses. **Start reading here.**"""

import math
from collections import Counter
from collections.abc import Callable, Collection
from typing import NamedTuple

from bnp.capacity.budget import PlanningBudget
from bnp.capacity.losses import RestartRules, loss_text, losses_of
from bnp.capacity.lots import CountedInstance
from bnp.capacity.market import Copies, plain, with_lasting_rules
from bnp.capacity.node_counts import NodeCountModel, NodeCounts
from bnp.capacity.plans import CapacityPlan, Judge, always_there, hosts_of, on_paid_nodes, replica_count, restart_hosts
from bnp.capacity.shadows import with_shadows, without_shadows
from bnp.errors import SolverError
from bnp.model import Amount, Instance, Placement, Result, check
from bnp.model.capacity import EACH_NODE
from bnp.model.instance import within_limits
from bnp.model.names import altered, listed, quote
from bnp.questions.edits import with_empty_nodes
from bnp.questions.faults import Fault
from bnp.questions.impact import SuitableNodes

Restriction = Callable[[Instance], Instance]
"""Forbids some placements of an instance, such as those above a peak, and changes no cost. It binds no restart."""

_MARGINS = (0, 0.01, 0.025, 0.05, 0.1, 0.25, 1)
"""By how much each shopping list in turn is larger than the services' volume."""
_MOST_COPIES_TO_LIST = 100
"""All copies that a better plan could use are listed if they are no more. The solve's own bound then holds."""
_MANY_TYPES, _FILLERS = 80, 6
_NEW_SHADOWS = 3
"""The failed losses that get shadows at once. Room for a few is often room for all."""


class PlanOutcome(NamedTuple):
    plan: CapacityPlan | None
    bound: Amount
    """It is infinite if there is no plan."""
    reason: str | None = None
    conflict: list[str] | None = None


class CheapestPlan:
    def __init__(
        self,
        judge: Judge,
        budget: PlanningBudget,
        restriction: Restriction = lambda instance: instance,
        start: CapacityPlan | None = None,
        *,
        gap: float | None = None,
        explain: bool = False,
        improved: Callable[[PlanOutcome], None] = lambda _: None,
    ) -> None:
        """`start` must keep the restriction. A `gap` of 1 asks for any plan."""
        self._judge, self._market, self._budget, self._restriction = judge, judge.market, budget, restriction
        self._gap, self._explain, self._improved = budget.options.stop_gap if gap is None else gap, explain, improved
        self._best = start
        self._bound: Amount = 0
        self._gave_up = False
        """Whether the limit has ended a solve on the nodes of a list."""
        self._proof: Result | None = None
        self._shadowed: dict[tuple[str, str], None] = {}
        """The losses, by kind and name, that some placement has failed."""

    def run(self) -> PlanOutcome:
        if not self._market.open_types and not self._judge.survive:
            self._solve_among({}, 1.0, is_complete=True)
            return self._outcome()

        # 1. A bound for any number of copies, and a first shopping list.
        model, counts = self._first_list()

        # 2. Place the services on each list. Later lists leave more room, since services do not pack like a fluid.
        wanted, first_list = Counter(counts.copies), counts
        tried: list[object] = []
        for margin in _MARGINS:
            is_last = self._best is not None and (self._judge.survive or self._all_copies() is not None)
            if self._is_done or is_last or (self._best is not None and margin > 0.05):
                break
            counts = self._counts(model, margin) if margin else counts
            is_new = (counts.own, counts.copies) not in tried
            if counts.own is not None and is_new and (self._best is None or counts.cost < self._best.cost):
                tried.append((counts.own, counts.copies))
                wanted |= Counter(counts.copies)
                self._try_list(counts, 0.3)
        if self._gave_up and not self._is_done and self._best is not None and first_list.cost < self._best.cost:
            self._try_list(first_list, 0.8)

        # 3. Let the solver choose among the copies: all that could matter, or else ever more of the likely ones.
        spares = 1
        while not self._is_done:
            if (copies := self._all_copies()) is not None:
                self._solve_among(copies, 1.0, is_complete=True)
                break
            likely = Counter(self._best.copies.values()) if self._best else wanted
            others = [*wanted, *(model.machine_types if self._best is None else ())]
            self._solve_among(self._with_spares(likely, others, spares), 0.5 if self._best is None else 1.0)
            if self._best is not None or spares > self._replica_count:
                break
            spares *= 3
        return self._outcome(model)

    @property
    def _replica_count(self) -> int:
        return replica_count(self._judge.with_samples)

    @property
    def _is_done(self) -> bool:
        is_close = self._best is not None and self._best.cost <= self._good_enough
        return is_close or self._bound == math.inf or self._budget.is_spent

    @property
    def _good_enough(self) -> Amount:
        return math.inf if self._gap >= 1 else self._bound / (1 - self._gap) if self._gap else self._bound

    def _problem(self, instance: Instance) -> Instance:
        return plain(within_limits(self._restriction(instance), instance.network))

    def _first_list(self) -> tuple[NodeCountModel, NodeCounts]:
        """Raise the bound, and return the model for shopping lists with its first answer.

        With many machine types, the bound does without the spreads over labels, which makes the zones equal. The lists
        then choose only among the offers that it used, and a few cheap ones to fill up with.
        """
        problem = self._problem(self._judge.with_samples)
        lasting = with_lasting_rules(problem, self._judge.with_samples, self._market.instance)
        model, types = self._model(problem), self._market.types
        if len(model.machine_types) <= _MANY_TYPES:
            counts = self._counts(model, 0)
            if lasting is not None:
                self._raise_bound((counts if lasting is problem else self._counts(self._model(lasting), 0)).bound)
            return model, counts
        by_node = tuple(rule for rule in (lasting or problem).spread if rule.over is None)
        coarse = self._model(altered(problem, spread=by_node))
        counts = self._counts(coarse, 0)
        self._raise_bound(0 if lasting is None else counts.bound)
        cheap = sorted(coarse.machine_types, key=lambda kind: types[kind].price)[:_FILLERS]
        narrow = self._model(problem, {types[kind].name for kind in (*counts.copies, *cheap)})
        if self._is_done or (counts := self._counts(narrow, 0)).own is not None:
            return narrow, counts
        return model, self._counts(model, 0)

    def _model(self, problem: Instance, offers: Collection[str] | None = None) -> NodeCountModel:
        judge, survive = self._judge, self._judge.survive
        losses = losses_of(judge.with_samples, tuple(each for each in survive if each != EACH_NODE))
        exemptions = judge.exemptions if survive else None
        counted = CountedInstance(problem, self._market, exemptions, losses)
        if offers is not None:
            types = self._market.types
            counted.groups = [g for g in counted.groups if not g.machine_type or types[g.machine_type].name in offers]
        return NodeCountModel(counted, survives_nodes=EACH_NODE in survive)

    def _counts(self, model: NodeCountModel, margin: float) -> NodeCounts:
        found = self._budget.programme(0.15 if margin else 0.3, lambda *limits: model.solve(margin, *limits))
        return found or NodeCounts(0)

    def _try_list(self, counts: NodeCounts, share: float) -> None:
        """The room for restarts is in the list and in no placement, so with `survive` all of the list is paid for."""
        if self._judge.survive:
            copies = self._market.copies(counts.copies)
            self._budget.within(share, lambda: self._solve_among(copies, 1.0, paid={*(counts.own or ()), *copies}))
        else:
            known = Counter(self._best.copies.values() if self._best else ())
            self._solve_among(self._with_spares(Counter(counts.copies) | known, (), int(self._best is None)), share)

    def _with_spares(self, counts: Counter[str], others: Collection[str], spares: int) -> Copies:
        """The counts come first where an offer runs out, so that they are not cut for a spare in another zone."""
        market = self._market
        kept = market.within_supply(counts)
        for kind in dict.fromkeys([*counts, *others]):
            kept = market.within_supply({**{k: n for k, n in kept.items() if k != kind}, kind: kept[kind] + spares})
        return market.copies(kept)

    def _all_copies(self) -> Copies | None:
        """Return every copy that a better plan could need, unless they are too many.

        A plan uses no more copies of a type than there are replicas that suit it, and as many again stand by at most.
        """
        market, instance, counts = self._market, self._judge.with_samples, dict[str, int]()
        if len(market.samples) > _MOST_COPIES_TO_LIST:
            return None
        suitable = SuitableNodes(instance.network)
        for name, kind in market.samples.items():
            offer, services = market.types[kind], (s for each in instance.applications for s in each.services)
            most = (
                2 * self._replica_count
                if self._judge.survive
                else sum(s.count for s in services if name in suitable(s))
            )
            affordable = self._best.cost // offer.price if self._best and offer.price else math.inf
            counts[kind] = int(min(most, affordable, market.left[offer.name]))
        if sum(counts.values()) > _MOST_COPIES_TO_LIST or market.oversold(copies := market.copies(counts)):
            return None
        listing = market.with_copies(copies)
        return copies if with_lasting_rules(listing, listing, market.instance) is listing else None

    def _solve_among(
        self, copies: Copies, share: float, *, paid: set[str] | None = None, is_complete: bool = False
    ) -> None:
        """Solve with these copies, or on the `paid` nodes alone. Each loss that the answer fails gets shadows."""
        instance = self._market.with_copies(copies)
        problem = self._problem(instance)
        if paid is not None:
            paid = paid.union(always_there(instance))
            closed = {node.name for node in problem.network.nodes if node.fixed_cost and node.name not in paid}
            paid = set(problem.network.node_numbers) - closed
            problem = with_empty_nodes(on_paid_nodes(problem, paid), closed)
        losses = {(loss.kind, loss.name): loss for loss in losses_of(instance, self._judge.survive)}
        rules, is_first = RestartRules(instance) if losses else None, True
        while is_first or not self._is_done:
            shadowed = [losses[key] for key in self._shadowed if key in losses]
            extended = with_shadows(problem, rules, shadowed, self._judge.excuses) if rules else problem
            start = self._best.placement if self._best and not shadowed and paid is None else None
            result = self._budget.solve(
                extended,
                share * (0.85 if losses else 1),
                start=start if start is not None and check(extended, start) else None,
                enough=-math.inf if paid is not None or not (copies or losses) else float(self._good_enough),
                explain=self._explain and is_complete and not shadowed,
                gap=self._gap,
            )
            if is_complete:
                self._take_bound(extended, result, is_shadowed=bool(shadowed))
            self._gave_up |= paid is not None and not result.finished
            if result.placement is None:
                return
            placement, standby = without_shadows(result.placement)
            failed = self._consider(
                instance,
                copies,
                placement,
                standby.union(paid or ()),
                paid is None,
                quick=paid is not None and not shadowed,
            )
            new = [key for loss in failed if (key := (loss.kind, loss.name)) not in self._shadowed]
            if not new:
                return
            self._shadowed |= dict.fromkeys(new[:_NEW_SHADOWS])
            is_first = False

    def _take_bound(self, instance: Instance, result: Result, *, is_shadowed: bool) -> None:
        if result.status == "infeasible":
            self._proof = None if is_shadowed else result
            self._raise_bound(math.inf if self._best is None else self._best.cost)
        else:
            exact = check(instance, result.placement).exact_cost if result.status == "optimal" else result.bound
            self._raise_bound(min(exact or 0, self._best.cost if self._best else math.inf))

    def _consider(
        self,
        instance: Instance,
        copies: Copies,
        placement: Placement,
        standby: set[str],
        may_add_standby: bool,
        *,
        quick: bool,
    ) -> list[Fault]:
        """Keep the plan if it is the best, without needless standby nodes. Return the losses that it fails.

        A placement that was made with no regard to losses gets only a `quick` try, since shadows find room sooner.
        """
        plan, failed = self._judge.plan(copies, placement, standby, self._best and self._best.cost, quick=quick)
        if failed and may_add_standby and not self._budget.is_spent:
            outages, hopeless = self._judge.unsurvived(instance, placement, set(instance.network.node_numbers))
            if not hopeless:
                plan = self._judge.plan(copies, placement, restart_hosts(outages), self._best and self._best.cost)[0]
        if plan is not None:
            self._keep(plan)
            self._shed_standby(plan)
        return failed

    def _shed_standby(self, plan: CapacityPlan) -> None:
        """Drop those that no recovery uses, and then try without each of the others, the dearest first."""
        if unused := set(plan.instance.standby) - restart_hosts(plan.outages):
            plan = self._without_standby(plan, unused)
        network = plan.instance.network
        for node in sorted(plan.instance.standby, key=lambda name: (-network.node(name).fixed_cost, name)):
            if not self._is_done and node in plan.instance.standby and network.node(node).fixed_cost:
                plan = self._without_standby(plan, {node})

    def _without_standby(self, plan: CapacityPlan, nodes: set[str]) -> CapacityPlan:
        if (leaner := self._judge.plan(plan.copies, plan.placement, set(plan.instance.standby) - nodes)[0]) is None:
            return plan
        self._keep(leaner)
        return leaner

    def _keep(self, plan: CapacityPlan) -> None:
        self._best = plan
        self._improved(PlanOutcome(plan, self._bound))

    def _raise_bound(self, bound: Amount) -> None:
        if bound > self._bound:
            self._bound = bound
            self._improved(PlanOutcome(self._best, bound))

    def _outcome(self, model: NodeCountModel | None = None) -> PlanOutcome:
        if self._best is not None and self._bound > self._best.cost:
            raise SolverError(f"a plan costs {self._best.cost}, less than the bound {self._bound} that was proved")
        if self._bound < math.inf or not self._explain:
            return PlanOutcome(self._best, self._bound)
        if self._proof is not None:
            return PlanOutcome(None, math.inf, self._proof.reason, self._proof.conflict)
        if model is not None and (homeless := model.homeless()):
            names = [f"{quote(service)} of {quote(owner)}" for owner, service in homeless]
            reason = f"No node{' and no offer' * bool(self._market.samples)} can host {listed(names)}, even when empty."
            return PlanOutcome(None, math.inf, reason, list(dict.fromkeys(owner for owner, _ in homeless)))
        return PlanOutcome(None, math.inf, *self._reason())

    def _reason(self) -> tuple[str, list[str] | None]:
        """Solve without `survive`. That has no placement either, or one on which a loss can be shown."""
        copies = self._all_copies()
        is_complete, copies = copies is not None, self._market.samples if copies is None else copies
        instance = self._market.with_copies(copies)
        result = self._budget.solve(self._problem(instance), 0.5, explain=True, gap=1.0)
        if result.status == "infeasible" and is_complete and result.reason:
            return result.reason, result.conflict
        means = "the nodes and all that can be bought" if self._market.samples else "all nodes"
        if not self._judge.survive:
            return f"Even with {means}, the capacities and rules leave no placement.", None
        losses = listed([f"any {each.rpartition('/')[2]}" if "=" not in each else each for each in self._judge.survive])
        reason = f"Even with {means} paid for, no placement survives the loss of {losses}."
        if result.placement is not None and hosts_of(result.placement):
            failed = self._judge.unsurvived(instance, result.placement, set(instance.network.node_numbers))[1]
            if outage := next((each for each in failed.values() if each.reason), None):
                reason += (
                    f" One placement fails without {loss_text(outage.kind, outage.name)} like this: {outage.reason}"
                )
        return reason, None
