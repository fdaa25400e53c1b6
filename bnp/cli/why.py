"""Say why a plan rejects an application, keeps a service off a node, or uses a node."""

import argparse
import os
import threading
import time
from dataclasses import asdict, replace
from pathlib import Path

from bnp.capacity.asking import recorded_questions
from bnp.capacity.questions import why_planned
from bnp.cli.arguments import add_instance, add_output, add_solver_options, solver_options
from bnp.cli.inputs import check_output, read_with_plan
from bnp.cli.signals import signals_set
from bnp.cli.status import Exit
from bnp.errors import InputError
from bnp.formats import write
from bnp.formats.answers import answer_json
from bnp.model.instance import open_questions, within_limits
from bnp.questions.why import why
from bnp.report.console_answers import answer_lines, with_shown_names
from bnp.report.console_progress import solve_display
from bnp.report.console_streams import Messages, show, show_json
from bnp.report.stricter import stricter_lines

_FORMS = ("FILE PLAN APP", "FILE PLAN APP SERVICE NODE", "FILE PLAN --node NODE")


def configure(parser: argparse.ArgumentParser) -> None:
    parser.usage = "\n       ".join(f"bnp why {form} [options]" for form in _FORMS)
    add_instance(parser, file_type=str)
    parser.add_argument("--node", metavar="NODE", help="ask why this node is in use")
    add_output(parser, "OUT", "save the best plan that grants the wish", required=False)
    parser.add_argument("--json", action="store_true", help="put the answer on standard output as JSON")
    add_solver_options(parser)


def run(arguments: argparse.Namespace, messages: Messages) -> Exit:
    options, names = solver_options(arguments), _split_words(arguments)
    if arguments.output:
        check_output(arguments)
    started = time.monotonic()
    planned = read_with_plan(arguments)
    instance, plan, cluster = planned.instance, planned.result, planned.translation
    options = replace(options, time_limit=max(0.0, options.time_limit - (time.monotonic() - started)))
    if plan.bought is not None and len(instance.offers) == len(recorded_questions(plan).get("offers", ())):
        messages.note("Only the offers that the plan buys are known here. Give --offers to choose among all.")
    stop = threading.Event()
    with signals_set(stop):
        with solve_display(messages, options.time_limit) as display:
            if open_questions(instance):
                answer = why_planned(planned, names, display, stop, **asdict(options))
            else:
                answer = why(within_limits(instance), plan, *names, progress=display, stop=stop, **asdict(options))
        stricter = () if answer.status == "granted" else stricter_lines(instance.stricter)
        remarks = []
        if cluster is not None and answer.status != "granted":
            from bnp.kubernetes.plan.remarks import remarks as cluster_remarks

            remarks = cluster_remarks(cluster, plan.placement or {}, *names)
        if arguments.output and answer.result is not None:
            write(answer.result, arguments.output)
        if arguments.json:
            show_json(answer_json(answer, remarks))
        else:
            shown = with_shown_names(answer, instance, plan.placement or {})
            show(*answer_lines(shown, remarks, list(stricter), is_cluster=instance.origin is not None))
    if arguments.output:
        found = answer.result is not None
        messages.note(
            f"Wrote {arguments.output}." if found else f"There is no new plan to write to {arguments.output}."
        )
    elif (answer.price or 0) < 0:
        messages.note("Add -o FILE to save the cheaper plan.")
    return Exit.STOPPED if answer.status == "unknown" else Exit.OK


def _split_words(arguments: argparse.Namespace) -> tuple[str | None, str | None, str | None]:
    """Set `files` and `solution`, and return the names after them. FILE may be several, so what exists decides."""
    words: list[str] = arguments.files
    ends = [len(words)] if arguments.node is not None else [len(words) - 1, len(words) - 3]
    for end in ends:
        if end >= 2 and all(map(os.path.exists, words[:end])) and not os.path.isdir(words[end - 1]):
            arguments.files, arguments.solution = list(map(Path, words[: end - 1])), Path(words[end - 1])
            application, service, node = [*words[end:], None, None, None][:3]
            return application, service, node or arguments.node
    for position, word in enumerate(words):
        if not os.path.exists(word) and (position < 2 or word.lower().endswith((".json", ".yaml", ".yml", ".dat"))):
            raise InputError(f"{word}: no such file or folder.")
    raise InputError(f"expected {', or '.join(_FORMS)}.")
