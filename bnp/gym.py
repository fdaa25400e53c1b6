"""A Gymnasium environment in which each action places one service. See docs/experiments.md.

`Decisions` gives the order of the services. Other vehicles than the application's own are never offered as hosts.
"""

from collections.abc import Sequence
from os import PathLike as OsPathLike
from typing import Any

import numpy as np

from bnp.errors import InputError
from bnp.io.files import PathLike
from bnp.lowering.lowering import Lowering
from bnp.model import Instance, Placement, Result
from bnp.model.amounts import as_count
from bnp.model.names import as_tuple, describe
from bnp.simulation.decisions import COST, LINK_FILL, NODE_FILL, VALID, Decisions
from bnp.simulation.figures import StepFigures, Totals
from bnp.simulation.outcome import PolicyAnswer
from bnp.simulation.simulation import Simulation
from bnp.solver.forms.build import dense_problem

try:
    import gymnasium
except ModuleNotFoundError as missing:
    raise ModuleNotFoundError("bnp.gym needs Gymnasium. Install it with: pip install gymnasium") from missing

__all__ = ["PlacementEnv"]

_ACTION_FEATURES, _SERVICE_FEATURES = 6, 4


class PlacementEnv(gymnasium.Env[np.ndarray, np.int64]):
    """A Gymnasium environment in which each action places one service.

    An episode is one run of a scenario, and its rewards add up to minus the run's total cost. The actions are the fixed
    nodes, the application's own vehicle, and rejecting the application. The environment is registered as
    "bnp/Placement-v0".

    Args:
        scenario: A scenario file, or several with the same fixed nodes, of which `reset` draws one.
        steps: End each episode after this many steps of the scenario.
        migration_cost: As for `solve`, in each step.
        drop_cost: As for `solve`, in each step.
        max_moves: As for `solve`, in each step.
    """

    def __init__(
        self,
        scenario: PathLike | Sequence[PathLike],
        *,
        steps: int | None = None,
        migration_cost: float | None = None,
        drop_cost: float | None = None,
        max_moves: int | None = None,
    ) -> None:
        paths = [scenario] if isinstance(scenario, str | OsPathLike) else as_tuple(scenario, "scenario")
        if not paths:
            raise InputError("scenario is empty. Give at least one file")
        prices: dict[str, Any] = {"migration_cost": migration_cost, "drop_cost": drop_cost, "max_moves": max_moves}
        self._simulations = [_DecidedSimulation(path, steps=steps, **prices) for path in paths]
        self._simulation = self._simulations[0]
        self.nodes = self._simulation.fixed_nodes
        """The name of the node of each action, but for the last two."""
        for path, simulation in zip(paths, self._simulations, strict=True):
            if simulation.fixed_nodes != self.nodes:
                raise InputError(f"{path}: its fixed nodes differ from those of {paths[0]}, but they are the actions")
        self._actions = len(self.nodes) + 2
        self.action_space = gymnasium.spaces.Discrete(self._actions)
        size = _ACTION_FEATURES * self._actions + _SERVICE_FEATURES
        self.observation_space = gymnasium.spaces.Box(0, 1, (size,), np.float32)
        self._decisions: Decisions | None = None
        self._charged = 0.0
        """The costs that rewards have stood for, less those of the steps that are done."""

    @property
    def totals(self) -> Totals:
        """The steps of this episode that are done, added up."""
        return self._simulation.totals

    def action_masks(self) -> np.ndarray:
        """Return whether each action is valid. After the last step, only rejection is."""
        if self._decisions is None:
            return np.arange(self._actions) == self._actions - 1
        return np.asarray(self._decisions.choices[VALID] > 0)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[np.ndarray, dict[str, Any]]:
        """Start an episode, and return the first observation and its info.

        The `seed` decides which scenario is drawn, unless `options` gives its position, as `{"scenario": 0}` does.
        """
        super().reset(seed=seed)
        self.close()
        count = len(self._simulations)
        position = as_count((options or {}).get("scenario", int(self.np_random.integers(count))), "scenario")
        if position >= count:
            raise InputError(f"scenario must be below {count}, the number of scenarios, not {position}")
        self._simulation, self._charged = self._simulations[position], 0.0
        self._decisions = self._simulation.decisions(self._simulation.reset())
        self._end_steps([])
        if self._decisions is None:
            raise InputError("no step of this scenario has a service that can be placed")
        return self._observation(), self._info()

    def step(self, action: np.int64) -> tuple[np.ndarray, float, bool, bool, dict[str, Any]]:
        """Place the next service, and return the observation, the reward, whether the episode ended, False and the
        info.

        An `action` that is masked out rejects the application or, if that is not allowed, takes the first valid node.
        The info has the `action_mask`, and names the `application` and the `service` that come next. Its `steps` lists
        the figures of any steps of the scenario that the action has ended.
        """
        if self._decisions is None:
            raise gymnasium.error.ResetNeeded("no service is waiting for an action. Call reset() to start an episode")
        if not 0 <= (choice := int(action)) < self._actions:
            raise InputError(f"an action is a whole number from 0 to {self._actions - 1}, not {describe(action)}")
        valid = self._decisions.choices[VALID]
        if not valid[choice]:
            choice = self._actions - 1 if valid[-1] else int(valid.argmax())
        cost = self._decisions.take(choice)
        self._charged += cost
        ended: list[StepFigures] = []
        self._end_steps(ended)
        if ended:  # the checker's cost settles what the choices could only estimate
            cost, self._charged = cost - self._charged, 0.0
        info = self._info() | ({"steps": ended} if ended else {})
        return self._observation(), -cost, self._decisions is None, False, info

    def close(self) -> None:
        """Close the trace of an episode that has not reached its end."""
        self._simulation.close()
        self._decisions = None

    def _end_steps(self, ended: list[StepFigures]) -> None:
        """Go on to the next service that has a valid action. A step that fails costs the most that any could."""
        while (decisions := self._decisions) and (decisions.is_complete or not decisions.choices[VALID].any()):
            world, figures = self._simulation.step(decisions.placement() if decisions.is_complete else None)
            problem = decisions.problem
            self._charged -= float(problem.amount(problem.ceiling) if figures.cost is None else figures.cost)
            self._decisions = None if world is None else self._simulation.decisions(world)
            ended.append(figures)

    def _info(self) -> dict[str, Any]:
        info: dict[str, Any] = {"action_mask": self.action_masks().view(np.int8)}
        if (decisions := self._decisions) is not None:
            info["application"] = decisions.problem.instance.applications[decisions.application].name
            info["service"] = decisions.problem.replicas[decisions.service].name
        return info

    def _observation(self) -> np.ndarray:
        observation = np.zeros(_ACTION_FEATURES * self._actions + _SERVICE_FEATURES, np.float32)
        if (decisions := self._decisions) is None:
            return observation
        problem, choices, nodes, service = decisions.problem, decisions.choices, decisions.nodes, decisions.service
        features = observation[:-_SERVICE_FEATURES].reshape(_ACTION_FEATURES, self._actions)
        valid, costs = choices[VALID] > 0, np.maximum(choices[COST], 0) + 1e-9
        features[0], features[1] = valid, valid * costs[valid].min() / costs
        features[2, :-1] = (nodes == problem.current[service]) & (nodes >= 0)
        features[3], features[4] = choices[NODE_FILL], choices[LINK_FILL]
        waiting = decisions.waiting[nodes]  # -1 is nowhere, where nothing runs
        features[5, :-1] = waiting / (waiting + 3)
        size = problem.sizes[service]
        is_running, step_progress = decisions.is_running[decisions.application], decisions.done / len(decisions.order)
        observation[-_SERVICE_FEATURES:] = size / (size + 1), is_running, decisions.application_progress, step_progress
        return observation


class _DecidedSimulation(Simulation):
    """A simulation whose placements are made by `Decisions`. One that the checker refuses counts as none."""

    def __init__(self, scenario: PathLike, **options: Any) -> None:
        super().__init__(scenario, **options)
        self.fixed_nodes = [node.name for node in self._scenario.fixed.network.nodes]
        self._lowering = Lowering()

    def decisions(self, world: Instance) -> Decisions:
        assert self._now is not None
        problem = dense_problem(self._lowering.lower(world), lambda: None, presolve=False)
        vehicles = self._now[0].vehicles
        vehicle_of = {each.name: vehicle.node.name for vehicle in vehicles for each in vehicle.applications}
        return Decisions(problem, len(self.fixed_nodes), vehicle_of)

    def _assessed(self, world: Instance, answer: Placement | Result | None, seconds: float) -> PolicyAnswer:
        try:
            return super()._assessed(world, answer, seconds)
        except InputError:
            return super()._assessed(world, None, seconds)


gymnasium.register("bnp/Placement-v0", "bnp.gym:PlacementEnv")
