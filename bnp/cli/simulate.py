"""Drive vehicles through a network, and keep their services placed at each step."""

import argparse
import threading
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from rich.text import Text

from bnp.cli.arguments import add_output, add_replanning, add_run_options, add_solver_options, step_options
from bnp.cli.inputs import read_current
from bnp.cli.signals import signals_set
from bnp.cli.status import Exit
from bnp.model.result import relative_gap
from bnp.report.console_streams import Messages, show, show_json
from bnp.report.console_text import counted, number, percent
from bnp.report.costs import cost_split
from bnp.simulation.console import step_display
from bnp.simulation.figures import Totals
from bnp.simulation.output import EARLIER_RUN, FILES, totals_json
from bnp.simulation.policies import POLICIES, RUN_BOUND_TIME_LIMIT, STEP_TIME_LIMIT, Decider
from bnp.simulation.run import RunSettings, play


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("scenario", type=Path, metavar="SCENARIO", help="the network, the trace, vehicles and radio")
    add_output(parser, "DIR", f"the folder for {', '.join(FILES)}", required=False)
    parser.add_argument("--overwrite", action="store_true", help=f"keep no earlier run in DIR/{EARLIER_RUN}")
    parser.add_argument("--policy", default="planner", metavar="NAME", help=f"{', '.join(POLICIES)} (default: planner)")
    add_run_options(parser, RUN_BOUND_TIME_LIMIT)
    parser.add_argument(
        "--no-step-bounds", action="store_true", help="do not solve each step beside greedy, which gives its bound"
    )
    parser.add_argument("--json", action="store_true", help="put the totals on standard output as JSON")
    add_replanning(parser)
    add_solver_options(parser, time_limit=STEP_TIME_LIMIT)
    parser.epilog = "The limits and the options of re-planning hold for each step."


def run(arguments: argparse.Namespace, messages: Messages) -> Exit:
    options = step_options(arguments)
    settings = replace(run_settings(arguments), overwrite=arguments.overwrite, step_bounds=not arguments.no_step_bounds)
    bounding = f"Bounding the run, for up to {settings.run_bound_time_limit:g} s. Ctrl-C keeps what is proved so far."
    stop = threading.Event()
    unsaved: list[Totals] = []
    try:
        with signals_set(stop), step_display(messages) as display:
            decider = Decider(arguments.policy, options, stop, display.solving)
            totals = play(
                arguments.scenario,
                arguments.output,
                decider,
                settings,
                display.stepped,
                unsaved=unsaved.append,
                bounding=lambda: messages.note(bounding),
            )
    finally:
        if unsaved:
            _show(unsaved[0], as_json=arguments.json)
    if not totals.finished:
        messages.note("Interrupted.")
    if arguments.output and totals.steps:
        messages.note(f"Wrote {', '.join(FILES[:-1])} and {FILES[-1]} in {arguments.output}.")
    _show(totals, as_json=arguments.json)
    if totals.infeasible and totals.finished:
        return Exit.INFEASIBLE
    return Exit.OK if totals.finished and not totals.unknown else Exit.STOPPED


def run_settings(arguments: argparse.Namespace) -> RunSettings:
    limit = arguments.run_bound_time_limit
    return RunSettings(
        steps=arguments.steps,
        current=read_current(arguments),
        run_bound=arguments.run_bound or limit is not None,
        run_bound_time_limit=RUN_BOUND_TIME_LIMIT if limit is None else limit,
    )


def _show(totals: Totals, *, as_json: bool) -> None:
    if as_json:
        show_json(totals_json(totals))
    elif totals.steps:
        show(*map(Text, _summary(totals)))


def _summary(totals: Totals) -> Iterator[str]:
    if split := cost_split(totals.costs):
        kinds = ", ".join(f"{name} {number(cost, 10)}" for name, cost in split.items())
        yield f"Cost by kind: {kinds}" + " (drop costs included)" * (totals.drops > 0 and "rejection" in split)
    yield f"Moves: {totals.moves}. Rejections: {totals.rejections}. Drops: {totals.drops}."
    if totals.infeasible or totals.unknown:
        yield f"Steps without a placement or a cost: {totals.infeasible} infeasible, {totals.unknown} unknown."
    if totals.run_bound is not None:
        below = percent(relative_gap(totals.cost, totals.run_bound))
        yield f"Run bound: no policy costs less than {number(totals.run_bound, 10)}, which is {below} below this run."
    gap = "" if totals.mean_gap is None else f"mean gap {percent(totals.mean_gap)}, "
    yield (
        f"{totals.policy}: {counted(totals.steps, 'step')}, total cost {number(totals.cost, 10)}, "
        f"{gap}slowest step {totals.slowest:.3f} s"
    )
