"""The options of every command that reads a Kubernetes cluster, and what `solve` adds to a plan for one."""

import argparse
import threading
from collections.abc import Callable
from dataclasses import asdict, replace
from decimal import Decimal
from typing import TYPE_CHECKING, Any, cast

import bnp
from bnp.errors import InputError
from bnp.model import Instance, Result
from bnp.model.amounts import Amount, as_amount
from bnp.model.instance import open_questions
from bnp.options import Options

if TYPE_CHECKING:
    from bnp.kubernetes.translate.outline import Outline

_OPTIONS = (
    "max_utilisation",
    "keep",
    "allow_crowding",
    "keep_single_replicas",
    "keep_off_spot",
    "allow_soft_taints",
    "trust_schedulers",
    "migration_cost",
    "max_moves",
)
"""What changes how a cluster is read, and is therefore recorded in a plan."""
_COMPARISON_FRACTION = 0.15
_COMPARISON_SECONDS = 10.0
"""The solve that tells what keeping pods apart costs gets that fraction of the time limit, but no more than these
seconds, since it changes nothing in the plan."""


def add_cluster_settings(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("Kubernetes (a solution file records these for later commands)").add_argument
    add(
        "--keep",
        type=lambda text: [entry.strip() for entry in text.split(",")],
        action="extend",
        metavar="WHAT",
        help="leave these namespaces, workloads or nodes as they are: NAME, KIND/NAME, NAMESPACE/NAME or LABEL=VALUE",
    )
    add(
        "--keep-single-replicas",
        action="store_true",
        default=None,
        help="move no pod that is the only one of its workload, since that leaves a gap in service",
    )
    add(
        "--keep-off-spot",
        action="store_true",
        default=None,
        help="keep StatefulSets and workloads with one replica off spot nodes",
    )
    add(
        "--allow-soft-taints",
        action="store_true",
        default=None,
        help="let pods move to nodes with a PreferNoSchedule taint",
    )
    add(
        "--trust-scheduler",
        dest="trust_schedulers",
        action="append",
        metavar="NAME",
        help="move the pods of this scheduler too; give it only if that has the default scheduler's hard rules",
    )
    add("--allow-crowding", action="store_true", default=None, help="let pods that prefer to be apart share a node")


def shares_of(text: str) -> list[tuple[str, Amount]]:
    shares = []
    for entry in text.split(","):
        resource, _, written = (part.strip() for part in entry.rpartition("="))
        try:
            share = as_amount(Decimal(written.removesuffix("%")).scaleb(-2 * written.endswith("%")), "the share")
        except (ArithmeticError, InputError):
            share = 0
        if not 0 < share <= 1:
            raise argparse.ArgumentTypeError(f'expected a share above 0 and at most 1, such as cpu=0.8, not "{entry}"')
        shares += [(each, share) for each in ([resource] if resource else ["cpu", "memory"])]
    return shares


def cluster_options(arguments: argparse.Namespace, plan: Result | None) -> dict[str, Any]:
    """Return the options that the plan records, if there is one, with those of this command on top."""
    recorded = (plan and plan.kubernetes and plan.kubernetes.get("settings")) or {}
    if plan is not None and plan.kubernetes is None and plan.cost is not None:
        recorded = {"allow_crowding": True}  # solved by a release that knew no preferences
    options = {key: recorded[key] for key in _OPTIONS if recorded.get(key) is not None}
    given = {key: value for key in _OPTIONS if (value := getattr(arguments, key, None)) is not None}
    for key in ("keep", "trust_schedulers"):
        if key in given and isinstance(options.get(key), list):
            given[key] = [*options[key], *given[key]]
    if "max_utilisation" in given:
        earlier = options.get("max_utilisation")
        given["max_utilisation"] = (earlier if isinstance(earlier, dict) else {}) | dict(given["max_utilisation"])
    return options | given


def leaving_time_to_compare(instance: Instance, options: Options) -> Options:
    """Return the options of the main solve, which leaves part of the time limit to `finished_plan`."""
    if _with_crowding(instance) is None:
        return options
    spared = min(_COMPARISON_SECONDS, _COMPARISON_FRACTION * options.time_limit)
    return replace(options, time_limit=options.time_limit - spared)


def finished_plan(
    instance: Instance, result: Result, options: Options, stop: threading.Event, save: Callable[[Result], None]
) -> Result:
    """Solve once more to say how many nodes it costs to keep pods apart. The plan is saved first."""
    if result.kubernetes is None or result.placement is None or (relaxed := _with_crowding(instance)) is None:
        return result
    outline = cast("Outline", instance.origin)
    comparison: dict[str, int | None] = {"extra_nodes": None, "proved": False}
    seconds = min(_COMPARISON_SECONDS, options.time_limit - result.seconds)
    if seconds > 0 and not stop.is_set():
        save(result)
        other = bnp.solve(relaxed, stop=stop, **asdict(replace(options, time_limit=seconds)))
        if other.placement is not None and other.cost is not None and result.cost is not None:
            saved = len(outline.remaining(result.placement)) - len(outline.remaining(other.placement))
            proved = other.status == "optimal" and (result.status == "optimal" or other.cost >= result.cost)
            comparison = {"extra_nodes": max(0, saved) if other.cost < result.cost else 0, "proved": proved}
        timings = result.timings | {"comparing": other.seconds}
        result = replace(result, seconds=result.seconds + other.seconds, timings=timings)
    return replace(result, kubernetes={**(result.kubernetes or {}), "kept_apart": comparison})


def _with_crowding(instance: Instance) -> Instance | None:
    if instance.origin is None or open_questions(instance):
        return None
    return cast("Outline", instance.origin).with_crowding(instance)
