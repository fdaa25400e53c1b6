"""The Gymnasium environment."""

import random
from collections import Counter

import pytest

import bnp
from bnp.model.checker import broken_limits
from tests.helpers.cli import ROOT
from tests.helpers.runs import random_scenario
from tests.helpers.scenarios import APPLICATION, ROAD, write_scenario

gymnasium = pytest.importorskip("gymnasium")
from gymnasium.utils.env_checker import check_env  # noqa: E402

from bnp.gym import PlacementEnv  # noqa: E402


@pytest.mark.filterwarnings("error")
def test_it_passes_the_checker_of_gymnasium():
    check_env(gymnasium.make("bnp.gym:bnp/Placement-v0", scenario=ROOT / "instances/town/scenario.toml").unwrapped)


def checkers_mask(env, info, placed):
    """Ask the checker about each node, beside what the episode has placed in this step."""
    world, application = env._decisions.problem.instance, info["application"]
    mask = []
    for node in (*env.nodes, application.rpartition("/")[0]):
        hosts = placed.get(application, {}) | {info["service"]: node}
        part = {name: each for name, each in (placed | {application: hosts}).items() if each}
        mask.append(bool(node) and not broken_limits(world, part))
    return mask


@pytest.mark.filterwarnings("ignore::bnp.InputWarning")
def test_the_mask_is_the_checkers_and_the_rewards_add_up_to_the_cost(tmp_path):
    rng, reached = random.Random(0), Counter()
    for seed in range(40):
        path, options = random_scenario(tmp_path, seed, "abc", 5)
        if '"inf"' in path.read_text():  # a forbidden move is no broken limit
            continue
        env, placed, paid, ended = PlacementEnv(path, migration_cost=options["migration_cost"]), {}, 0, False
        observation, info = env.reset(seed=seed)
        while not ended:
            mask = env.action_masks()
            assert observation in env.observation_space and list(mask) == list(info["action_mask"])
            assert list(mask[:-1]) == checkers_mask(env, info, placed), seed
            action = rng.choices(range(4), mask * [3, 3, 3, 1])[0]
            hosts = placed.setdefault(info["application"], {})
            reached.update({action: 1, "late rejection": action == 3 and bool(hosts)})
            hosts[info["service"]] = (*env.nodes, info["application"].partition("/")[0], None)[action]
            if action == 3:
                hosts.clear()
            observation, reward, ended, _, info = env.step(action)
            placed, paid = {} if "steps" in info else placed, paid - reward
        assert env.totals.steps == 5
        assert paid > env.totals.cost if env.totals.unknown else paid == pytest.approx(env.totals.cost)
        reached.update(moves=env.totals.moves, drops=env.totals.drops)
    assert min(reached[each] for each in (0, 1, 2, 3, "late rejection", "moves", "drops")) >= 3, reached


@pytest.mark.filterwarnings("ignore::bnp.InputWarning")
def test_no_action_is_an_error(tmp_path):
    for seed in range(20):
        path, options = random_scenario(tmp_path, seed, "abc")
        env = PlacementEnv(path, max_moves=options["max_moves"])
        env.action_space.seed(seed)
        env.reset()
        while not env.step(env.action_space.sample())[2]:
            pass
        assert env.totals.finished


def test_a_step_that_fails_costs_the_most_that_any_could(tmp_path):
    must_run = {"cost": 100, "applications": [APPLICATION | {"rejection_cost": None}]}
    env = PlacementEnv(write_scenario(tmp_path, [{"a": 0}, {"a": 999}], vehicles=must_run))
    env.reset()
    assert [env.step(action)[1] for action in (3, 0)] == [-100, -20] and env.step(3)[1:3] == (-137, True)
    assert (env.totals.cost, env.totals.unknown) == (120, 1)


def test_several_scenarios(tmp_path):
    paths = []
    for name, keys in (("a", {}), ("b", {}), ("c", {"network": {"nodes": ROAD["network"]["nodes"][:1]}})):
        (tmp_path / name).mkdir()
        paths.append(write_scenario(tmp_path / name, [{name: 0}], **keys))
    env = PlacementEnv(paths[:2])
    assert {env.reset(seed=seed)[1]["application"] for seed in range(9)} == {"a/see", "b/see"}
    assert env.reset(options={"scenario": 1})[1]["application"] == "b/see"
    with pytest.raises(bnp.InputError, match="its fixed nodes differ"):
        PlacementEnv(paths)
