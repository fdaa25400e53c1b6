"""Train a stock learner on some traces of a town, and run it on others. It needs `pip install sb3-contrib`."""

import argparse
import sys
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import bnp
from benchmarks.online.environment import Agent, episode, generated_scenario, random_agent
from benchmarks.tables import table
from bnp.gym import PlacementEnv

_SITES, _VEHICLES, _STEPS = 10, 20, 30
_TRAINING_SEEDS, _TEST_SEEDS = range(100, 140), (1, 2, 3)
_REWARD_SCALE = 100
"""Rewards are divided by this, which brings them near 1."""


def _cost(scenario: Path, agent: Agent) -> float:
    env = PlacementEnv(scenario)
    episode(env, agent)
    assert not env.totals.unknown
    return env.totals.cost


def _learner(scenarios: list[Path]) -> Any:
    import gymnasium
    import torch
    from sb3_contrib import MaskablePPO

    torch.set_num_threads(1)
    env = gymnasium.wrappers.TransformReward(PlacementEnv(scenarios), lambda reward: float(reward) / _REWARD_SCALE)
    return MaskablePPO("MlpPolicy", env, gamma=0.9, batch_size=256, learning_rate=1e-3, seed=0)


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.online.learn", description=__doc__)
    parser.add_argument("--decisions", type=int, default=60_000, metavar="N", help="to train on (default: 60000)")
    given = parser.parse_args(argv)
    with tempfile.TemporaryDirectory() as folder:
        training, tests = (
            [generated_scenario(Path(folder), _SITES, _VEHICLES, _STEPS, seed) for seed in seeds]
            for seeds in (_TRAINING_SEEDS, _TEST_SEEDS)
        )
        model = _learner(training)

        def learned(observation: Any, mask: Any) -> int:
            return int(model.predict(observation, action_masks=mask, deterministic=True)[0])

        costs = {"Random valid node": [_cost(each, random_agent(0)) for each in tests]}
        costs["Before training"] = [_cost(each, learned) for each in tests]
        started = time.process_time()
        model.learn(given.decisions)
        print(f"Trained for {time.process_time() - started:.0f} s of CPU time.")
        costs["After training"] = [_cost(each, learned) for each in tests]
        costs["Greedy"] = [bnp.simulate(each, policy="greedy", step_bounds=False).cost for each in tests]
        print(costs, file=sys.stderr, flush=True)
        planned = [
            bnp.simulate(each, work_limit=0.05, threads=1, run_bound=True, run_bound_time_limit=300) for each in tests
        ]
    costs["Planner"], costs["run_bound"] = [each.cost for each in planned], [each.run_bound or 0 for each in planned]
    print(table([{"Policy": name, "Mean cost": f"{sum(each) / len(each):,.0f}"} for name, each in costs.items()]))
    return 0


if __name__ == "__main__":
    sys.exit(main())
