"""The report of a run: the map that player.js plays it on, with a slider and the series under it."""

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from bnp.model import Network
from bnp.report.console_text import counted, number, percent, visible
from bnp.report.html import tables
from bnp.report.html.document import document, warnings_section
from bnp.report.html.drawing import canvas, legend, link_lines, node_marks, node_radius, points_of, zoom_buttons
from bnp.report.html.geography import map_layout
from bnp.report.html.loads import LEVELS
from bnp.report.html.markup import Html, figures, section, tag, void
from bnp.simulation.figures import StepFigures, Totals
from bnp.simulation.recording import STATES, Recording
from bnp.simulation.scenario import Scenario
from bnp.simulation.timelines import Timelines, curve_values, time_text

_SPEEDS = (2, 5, 15, 40)
"""Frames a second."""


def render_run(
    scenario: Scenario, totals: Totals, recording: Recording, options: Mapping[str, Any], warned: Sequence[str]
) -> str:
    network, frames = scenario.fixed.network, recording.frames
    chart = map_layout(network, np.concatenate([frame.coordinates for frame in frames]))
    points = points_of(network, chart.points)
    radius = node_radius(len(points) + max(frame.step.vehicles for frame in frames), chart.height, mapped=True)
    picture = canvas(
        network,
        chart.height,
        chart,
        tag("path", id="streets"),
        tag("g", *link_lines(network, points), class_="links"),
        tag("g", class_="radio"),
        tag("g", class_="serving"),
        tag("g", *node_marks(network, points, radius), class_="nodes"),
        tag("g", class_="vehicles"),
    )
    timelines = Timelines(recording.series(), frames[0].step.time, frames[-1].step.time)
    data: dict[str, Any] = {
        "nodes": [visible(name) for name in points],
        "points": list(points.values()),
        "size": round(0.85 * radius, 1),
        "levels": list(LEVELS),
        "states": list(STATES.items()),
        "services": [
            [
                visible(f"{each.name}/{name}")
                for each in kind.applications
                for service in each.services
                for name in service.names
            ]
            for kind in scenario.kinds
        ],
        "frames": [
            json.loads(frame.content)
            | {
                "points": chart.projection(frame.coordinates).round(1).tolist(),
                "text": _step_text(frame.step),
                "values": curve_values(frame.step),
                "cursor": timelines.across(frame.step.time),
            }
            for frame in frames
        ],
    }
    vehicles = dict.fromkeys(name for frame in data["frames"] for name, *_ in frame["vehicles"])
    sections = {
        "warnings": warnings_section(warned),
        "player": _player(picture, recording, timelines, vehicles, unplanned=bool(totals.infeasible or totals.unknown)),
        "costs": tables.costs(totals.costs, has_drops=totals.drops > 0),
    }
    return document(f"Simulation: {totals.policy}", _header(network, totals, options), sections, "player.js", data)


def _header(network: Network, totals: Totals, options: Mapping[str, Any]) -> Html:
    settings = (
        f"{name.replace('_', ' ')} {value if isinstance(value, str | list | tuple) else number(value)}"
        for name, value in options.items()
        if value is not None
    )
    sizes = counted(totals.steps, "step"), counted(len(network.nodes), "fixed node"), *settings
    cards = (
        ("Total cost", number(totals.cost, 10)),
        *([] if totals.run_bound is None else [("Bound on any run", number(totals.run_bound, 10))]),
        ("Mean gap", percent(totals.mean_gap)),
        ("Moves", str(totals.moves)),
        ("Rejections", str(totals.rejections)),
        ("Drops", str(totals.drops)),
        ("Mean step", f"{totals.seconds / totals.steps:.3f} s"),
        ("Slowest step", f"{totals.slowest:.3f} s"),
    )
    return tag(
        "header",
        tag("h1", "Simulation ", tag("span", totals.policy, class_="status")),
        tag("p", ", ".join(sizes), class_="note"),
        figures(cards),
        tag("p", "Each placement passed the checker. A step's bound holds only from what ran before that step."),
        *(tag("p", sentence, class_="missed") for sentence in _caveats(totals)),
    )


def _caveats(totals: Totals) -> Iterator[str]:
    if not totals.finished:
        yield "The run was cut short. These are the steps so far."
    if unplanned := totals.infeasible + totals.unknown:
        yield f"The cost leaves out {counted(unplanned, 'step')} without a placement ({totals.infeasible} infeasible)."


def _player(
    picture: Html, recording: Recording, timelines: Timelines, vehicles: Iterable[str], *, unplanned: bool
) -> Html:
    speeds = (
        tag("option", f"{each} frames a second", value=each, selected="" if each == 5 else None) for each in _SPEEDS
    )
    choices = (tag("option", name, value=name) for name in vehicles)
    controls = tag(
        "p",
        tag("button", "Play", id="play"),
        void("input", type="range", id="slider", min=0, max=len(recording.frames) - 1, value=0, aria_label="Time"),
        tag("select", *speeds, id="speed", aria_label="Speed"),
        tag("select", tag("option", "Follow no vehicle", value=""), *choices, id="vehicle", aria_label="Vehicle"),
        *zoom_buttons(),
        class_="controls",
    )
    states = ((f"vehicle {name}", text) for name, text in STATES.items() if unplanned or name != "unplanned")
    note = (
        "Nodes and links have the colour of their fullest resource. Diamonds are vehicles, and grey marks their ways."
    )
    if recording.steps_per_frame > 1:
        note += f" The map shows one step in {recording.steps_per_frame}."
    if recording.steps_per_point > 1:
        note += f" The curves are means over {recording.steps_per_point} steps."
    lines = (
        tag("p", id="now"),
        tag("p", id="chosen", class_="note"),
        tag("noscript", "Playing the run needs JavaScript."),
    )
    charts = tag("div", *timelines.charts(), class_="wide")
    return section("player", "The run", note, controls, legend(*states), picture, *lines, charts)


def _step_text(step: StepFigures) -> str:
    outcome = f"cost {number(step.cost)}, bound {number(step.bound, 10)}, gap {percent(step.gap)}"
    if step.cost is None:
        outcome = "infeasible" if step.status == "infeasible" else "no placement found"
    return (
        f"Step {step.step} at {time_text(step.time)}: {counted(step.vehicles, 'vehicle')}, {outcome}, "
        f"{counted(step.moves, 'move')}, {step.rejections} rejected, {step.drops} dropped, in {step.seconds:.3f} s"
    )
