"""A small MIP for instances beyond brute force, written from docs/rules.md and not from the encoding.

It has no switches, tokens or nowhere. HiGHS solves it, and its answer is then checked and priced in exact arithmetic.
"""

import itertools
import math
from collections import Counter, defaultdict
from fractions import Fraction

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import coo_array

from tests.helpers.operator_rules import (
    channels,
    demand_on,
    joined_pairs,
    rejection_price,
    replica_names,
    replica_paths,
    route_hops,
    route_meets,
)

_MOST_SOLVES = 25
"""Among equal replicas, there can be thousands of sets that overfill a row by a few bytes."""


class UndecidedError(Exception):
    """The optimum was not proved. `best` is the best that was found, if anything."""

    def __init__(self, best=None):
        self.best = best


def mip_optimum(instance):
    """Return the exact optimal cost, or None where there is no placement."""
    return mip_solution(instance)[0]


def mip_solution(instance, wish=None, seconds=math.inf):
    """Return the optimal cost and a placement that has it, or None twice. With a `Wish`, only those that grant it."""
    model = _Model(instance)
    if wish is not None:
        model.add_wish(wish)
    try:
        return model.solution(model.program.solve(seconds))
    except UndecidedError as error:
        raise UndecidedError(model.solution(error.best)) from None


class _Program:
    """Minimises over whole numbers from 0 up. A row is a list of (column, exact weight) with limits on their sum."""

    def __init__(self):
        self.costs, self.upper, self.branching, self.rows = [], [], [], []

    def column(self, cost=0, upper=1, branching=True):
        """Without `branching`, the rows must make it whole once the others are."""
        self.costs.append(cost)
        self.upper.append(upper)
        self.branching.append(branching)
        return len(self.costs) - 1

    def row(self, terms, low=-math.inf, high=math.inf):
        self.rows.append((list(terms), low, high))

    def solve(self, seconds):
        """HiGHS may overfill a row of bytes within its tolerance. Such a set of users is then forbidden."""
        for _ in range(_MOST_SOLVES):
            values, is_proved = self._solve_in_floats(seconds)
            rows = self.rows if values else []
            broken = [row for row in rows if not row[1] <= sum(w * values[c] for c, w in row[0]) <= row[2]]
            if not is_proved:
                raise UndecidedError(None if broken else values)
            if not broken:
                return values
            for terms, low, _ in broken:
                assert low == -math.inf and all(weight >= 0 and self.upper[column] == 1 for column, weight in terms)
                users = {column for column, weight in terms if weight and values[column]}
                self.row([(column, 1) for column in users], high=len(users) - 1)
        raise UndecidedError

    def _solve_in_floats(self, seconds):
        rows, columns, weights, limits = [], [], [], []
        for number, (terms, low, high) in enumerate(self.rows):
            scale = max([1, *(abs(weight) for _, weight in terms)])
            fine = scale > 10**4  # round such a row down to a coarse grid, which relaxes it beyond all doubt
            for column, weight in terms:
                rows.append(number)
                columns.append(column)
                weights.append(weight * 1000 // scale if fine else float(weight))
            limits.append((float(low), high * 1000 // scale if fine else float(high)))
        indices = np.array(rows, np.int32), np.array(columns, np.int32)
        matrix = coo_array((np.array(weights, float), indices), (len(self.rows), len(self.costs)))
        result = milp(
            np.array(self.costs, float),
            integrality=self.branching,
            bounds=Bounds(0, self.upper),
            constraints=LinearConstraint(matrix, *np.array(limits, float).T),
            options={"mip_rel_gap": 0, "time_limit": seconds},
        )
        assert result.status in (0, 1, 2), result.message
        return None if result.x is None else np.rint(result.x).astype(int).tolist(), result.status != 1


class _Model:
    def __init__(self, instance):
        self.instance, self.network, self.program = instance, instance.network, _Program()
        self.on = {}
        """By application and replica, the column for each node that may host it."""
        self.use = defaultdict(list)
        """By node or arc and resource, the terms of its load."""
        self.moves = []
        self.in_use = {node.name: self.program.column(node.fixed_cost) for node in self.network.nodes}
        self.holds = {}
        for node, part in itertools.product(self.network.nodes, instance.shared):
            bill = sum(node.prices.get(name, 0) * amount for name, amount in part.resources.items())
            self.holds[node.name, part.name] = column = self.program.column(part.cost + bill)
            for name, amount in part.resources.items():
                self.use[node.name, name].append((column, amount))
        for application in instance.applications:
            self.add_application(application)
        for rule in instance.spread:
            self.add_spread(rule)
        if instance.max_moves is not None:
            self.program.row(self.moves, high=instance.max_moves)
        for (place, resource), terms in self.use.items():
            owner = self.network.node(place) if isinstance(place, str) else self.network.link(*place)
            if (room := owner.resources.get(resource, 0)) != math.inf:
                self.program.row(terms, high=room)

    def solution(self, values):
        if values is None:
            return None, None
        placement = {application.name: None for application in self.instance.applications}
        for (application, replica), columns in self.on.items():
            for node in (node for node, column in columns.items() if values[column]):
                placement[application] = (placement[application] or {}) | {replica: node}
        return sum(cost * value for cost, value in zip(self.program.costs, values, strict=True)), placement

    def add_wish(self, wish):
        terms = [
            (column, 1)
            for (application, replica), columns in self.on.items()
            if wish.application in (None, application) and wish.service in (None, replica.partition("#")[0])
            for node, column in columns.items()
            if wish.node in (None, node)
        ]
        self.program.row(terms, *((0, 0) if wish.application is None else (1, math.inf)))

    def add_application(self, application):
        program, names = self.program, {service.name: replica_names(service) for service in application.services}
        price = rejection_price(application)
        rejected = program.column(0, upper=0) if price == math.inf else program.column(price)
        on = {}
        for service in application.services:
            for name in names[service.name]:
                self.on[application.name, name] = on[name] = self.add_replica(service, rejected)
            self.add_moves(service, [on[name] for name in names[service.name]], rejected)
        for group, node in itertools.product(application.apart, self.in_use):
            program.row([(on[n][node], 1) for each in group for n in names[each] if node in on[n]], high=1)
        for rule in application.together:
            self.add_together([on[name] for each in rule.services for name in names[each]], rule.within)
        joined, ways = {}, {}
        for dependency in application.dependencies:
            pairs = joined_pairs(dependency, names[dependency.source], names[dependency.target])
            joined[dependency.source, dependency.target] = pairs
            ways |= {(one, other): self.add_pair(dependency, len(pairs), on[one], on[other]) for one, other in pairs}
        for chain in application.chains:
            for path, (key, limit) in itertools.product(replica_paths(chain, names, joined), chain.properties.items()):
                steps = [way for pair in itertools.pairwise(path) for way in ways[pair]]
                program.row([(c, sum(link.properties[key] for _, link in hops)) for c, hops in steps], high=limit)

    def add_replica(self, service, rejected):
        columns = {}
        for node in self.network.nodes:
            if (
                (service.nodes is None or node.name in service.nodes)
                and all(node.properties.get(name, 0) >= level for name, level in service.properties.items())
                and all(node.labels.get(label) in values for label, values in service.select.items())
            ):
                demand = demand_on(service, node)
                bill = sum(node.prices.get(name, 0) * amount for name, amount in demand.items())
                columns[node.name] = column = self.program.column(node.cost + service.costs.get(node.name, 0) + bill)
                self.program.row([(column, 1), (self.in_use[node.name], -1)], high=0)
                for name in service.uses:
                    self.program.row([(column, 1), (self.holds[node.name, name], -1)], high=0)
                for name, amount in demand.items():
                    self.use[node.name, name].append((column, amount))
        self.program.row([(column, 1) for column in [*columns.values(), rejected]], 1, 1)
        return columns

    def add_moves(self, service, replicas, rejected):
        """Of the smaller count, each has stayed on a node that holds one before and after, or else has moved."""
        before = Counter([service.current] if isinstance(service.current, str) else filter(None, service.current or ()))
        if not before:
            return
        program, fewer = self.program, min(before.total(), len(replicas))
        moved = (
            program.column(0, 0)
            if service.migration_cost == math.inf
            else program.column(service.migration_cost, fewer)
        )
        stayed = {node: program.column(0, count) for node, count in before.items()}
        for node, column in stayed.items():
            program.row([(column, 1), *((each[node], -1) for each in replicas if node in each)], high=0)
        program.row([(moved, 1), (rejected, fewer), *((column, 1) for column in stayed.values())], low=fewer)
        self.moves.append((moved, 1))

    def add_pair(self, dependency, pairs, sources, targets):
        """Add a column for each two nodes that the pair may use, and return each with its route."""
        program, ways, ends = self.program, [], defaultdict(list)
        share = {name: Fraction(amount) / pairs for name, amount in dependency.resources.items()}
        for source, target in itertools.product(sources, targets):
            hops = route_hops(self.network, source, target)
            if hops is not None and route_meets(self.network, hops, dependency.properties):
                bill = sum(link.prices.get(name, 0) * amount for _, link in hops for name, amount in share.items())
                ways.append((column := program.column(bill, branching=False), hops))
                ends[sources[source]].append((column, 1))
                ends[targets[target]].append((column, 1))
                for arc, (name, amount) in itertools.product(channels(hops), share.items()):
                    self.use[arc, name].append((column, amount))
        for column in [*sources.values(), *targets.values()]:
            program.row([(column, -1), *ends[column]], 0, 0)
        return ways

    def places(self, label):
        """Return the nodes with each value of a label. Those without it are under None."""
        places = defaultdict(list)
        for node in self.network.nodes:
            places[node.name if label is None else node.labels.get(label)].append(node.name)
        return places.items()

    def add_together(self, replicas, label):
        for value, nodes in self.places(label):
            there = self.program.column(upper=int(value is not None))
            for columns in replicas:
                self.program.row([(there, -1), *((columns[node], 1) for node in nodes if node in columns)], 0, 0)

    def add_spread(self, rule):
        replicas = [
            self.on[application.name, name]
            for application in self.instance.applications
            for service in application.services
            if service.name in rule.services.get(application.name, ())
            for name in replica_names(service)
        ]
        for value, nodes in self.places(rule.over):
            terms = [(columns[node], 1) for columns in replicas for node in nodes if node in columns]
            limits = (rule.at_least or 0, math.inf if rule.at_most is None else rule.at_most)
            self.program.row(terms, *((0, 0) if value is None else limits))
