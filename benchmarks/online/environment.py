"""The decisions that the Gymnasium environment takes in a second of CPU time, with 45 vehicles."""

import random
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

import generator.cli
from bnp.gym import PlacementEnv

Agent = Callable[[np.ndarray, np.ndarray], int]
"""From the observation and the mask to the action."""


def generated_scenario(folder: Path, sites: int, vehicles: int, steps: int, seed: int) -> Path:
    sizes = ["--sites", sites, "--vehicles", vehicles, "--steps", steps, "--seed", seed, "-o", folder / str(seed)]
    assert generator.cli.main(["scenario", *map(str, sizes)]) == 0
    return folder / str(seed) / "scenario.toml"


def random_agent(seed: int) -> Agent:
    """It takes any valid node, and rejects only where there is none."""
    rng = random.Random(seed)
    return lambda _, mask: int(rng.choice(np.flatnonzero(mask[:-1]).tolist() or [len(mask) - 1]))


def episode(env: PlacementEnv, agent: Agent) -> int:
    """Return the number of decisions. The cost is in `env.totals`."""
    (observation, _), decisions, ended = env.reset(), 0, False
    while not ended:
        observation, _, ended, _, _ = env.step(np.int64(agent(observation, env.action_masks())))
        decisions += 1
    return decisions


def main() -> int:
    with tempfile.TemporaryDirectory() as folder:
        env = PlacementEnv(generated_scenario(Path(folder), sites=20, vehicles=45, steps=100, seed=1))
        episode(env, random_agent(0))  # compiles
        for seed in (1, 2, 3):
            started = time.process_time()
            decisions = episode(env, random_agent(seed))
            print(f"{decisions:,} decisions, {decisions / (time.process_time() - started):,.0f} a second")
    return 0


if __name__ == "__main__":
    sys.exit(main())
