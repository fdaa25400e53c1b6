"""An application's `chains`: for each path of replicas, one row over its relations' y, weighted by the property."""

import math
from collections import Counter, defaultdict
from itertools import pairwise
from typing import Any

import numpy as np

from bnp.model import Application, Chain
from bnp.model.names import quote
from bnp.solver.forms.draft import Draft
from bnp.solver.forms.origin import Origin
from bnp.solver.forms.rule_texts import chain_rule
from bnp.solver.forms.rules.limits import arc_values, limit_sum
from bnp.solver.forms.scaling import check_total, multiples


def lower(draft: Draft) -> None:
    alone: defaultdict[str, dict[int, Any]] = defaultdict(dict)
    for application in draft.instance.applications:
        for chain in application.chains:
            paths = _paths(draft, application, chain)
            for name, limit in chain.properties.items():
                if limit == math.inf:
                    continue
                text = chain_rule(application, chain, name).text
                origin = Origin("chains", text, chain, application.name)
                _add_rows(draft, origin, paths, name, limit)
                for relation in dict.fromkeys(relation for path in paths for relation in path):
                    alone[name][relation] = min(limit, alone[name].get(relation, limit))
                    draft.relations[relation].origins.append(origin)
    for name, limits in alone.items():  # no single route may take more than the whole chain has
        limit_sum(draft.pairs, arc_values(draft, name), limits)


def _paths(draft: Draft, application: Application, chain: Chain) -> list[list[int]]:
    """Return the relations along each path of replicas."""
    paths: list[tuple[int, list[int]]] = [(first, []) for first in draft.numbers(application.name, chain.services[0])]
    for source, target in pairwise(chain.services):
        leaving = defaultdict(list)
        for number in draft.relations_among(draft.numbers(application.name, source, target)):
            leaving[draft.relations[number].source].append(number)
        paths = [(draft.relations[step].target, [*path, step]) for end, path in paths for step in leaving[end]]
    return [path for _, path in paths]


def _add_rows(draft: Draft, origin: Origin, paths: list[list[int]], name: str, limit: Any) -> None:
    unit, values = multiples(arc_values(draft, name))
    capacity = limit // unit
    values = [min(value, capacity + 1) for value in values]
    most = len(paths[0]) * sum(sorted(values)[-draft.nowhere :])
    if most <= capacity:
        return
    check_total(most, unit, f'property "{name}" along a chain')
    factor = np.array(values, np.int64)
    for path in paths:
        services = [draft.relations[path[0]].source, *(draft.relations[step].target for step in path)]
        stops = " -> ".join(quote(draft.replicas[service].name) for service in services)
        block, visits = draft.rows.add(origin, "path", [stops], capacity), Counter(path)
        draft.rows.load_relations(block, list(visits), list(visits.values()), 0, factor)
