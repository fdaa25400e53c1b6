"""Brute force, the MIP and the checker are three separate readings of the rules, and must agree."""

import random
from collections import Counter
from dataclasses import MISSING, fields, is_dataclass

import pytest

import bnp
from bnp.model.network import AGGREGATES
from tests.helpers.hard_instances import LARGE, SMALL, hard_instance, instance_and_hidden_placement
from tests.helpers.mip import mip_solution
from tests.helpers.operator_rules import Wish, enumerated_solution, random_operator_instance


@pytest.mark.parametrize("draw", [hard_instance, random_operator_instance])
def test_the_mip_equals_brute_force(draw):
    for seed in range(30):
        instance, rng = draw(seed), random.Random(seed)
        application, node = rng.choice(instance.applications), rng.choice(instance.network.nodes).name
        wishes = [Wish(application.name), Wish(application.name, application.services[-1].name, node), Wish(node=node)]
        wish = rng.choice(wishes) if seed % 3 == 0 else None
        cost, placement = mip_solution(instance, wish)
        assert cost == enumerated_solution(instance, wish)[0], seed
        if cost is not None:
            verdict = bnp.check(instance, placement)
            assert verdict.ok and verdict.exact_cost == cost, seed


def test_the_hidden_placement_is_valid_unless_the_instance_is_overbooked():
    for seed in range(60):
        size = LARGE if seed % 10 == 0 else SMALL
        instance, hidden = instance_and_hidden_placement(seed, size, overbooked=False, tight=seed % 3 == 0)
        assert bnp.check(instance, hidden).violations == (), seed
        assert sum(map(len, hidden.values())) == size


def optional_fields(part):
    """Yield the name of each optional field of a part and of those within it, and whether it is set."""
    for field in fields(part):
        value = getattr(part, field.name)
        default = field.default if field.default_factory is MISSING else field.default_factory()
        if field.init and default is not MISSING:
            yield f"{type(part).__name__}.{field.name}", value != default
        for inner in value if isinstance(value, tuple) else [value]:
            yield from optional_fields(inner) if is_dataclass(inner) else ()


def test_every_field_and_aggregate_is_drawn():
    """A new cost or rule fails here until the generator draws it."""
    drawn, aggregates = Counter(), Counter()
    for instance in map(hard_instance, range(150)):
        for name, is_set in set(optional_fields(instance)):
            drawn[name] += is_set
        limited = {name for each in instance.applications for one in each.dependencies for name in one.properties}
        aggregates.update({instance.network.aggregate[name] for name in limited})
    without_effect = {"Instance.origin", "Instance.stricter", "Node.position"}
    in_trials_of_their_own = {"Network.routing", "Instance.current_paths"}
    in_trials_of_their_own |= {
        f"Instance.{key}" for key in ("offers", "survive", "balance", "max_utilisation", "standby")
    }
    assert {name for name, count in drawn.items() if count < 3} <= without_effect | in_trials_of_their_own
    assert min(aggregates[name] for name in AGGREGATES) >= 10
