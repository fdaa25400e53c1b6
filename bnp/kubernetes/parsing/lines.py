"""Finding the line of a value. Only an error needs one, so the text is parsed again and good files pay nothing."""

from collections.abc import Iterator, Sequence
from typing import Any

import yaml

from bnp.kubernetes.parsing.syntax import ENDS, STARTS, Loader, is_json, json_documents


def find_line(text: str, path: Sequence[str | int]) -> int:
    """Return the line of the value at `path`, or of the nearest one around it. The path starts with a document."""
    lines_before = 0
    if is_json(text):
        position = [position for position, _ in json_documents(text)][int(path[0])]
        lines_before, text, path = text.count("\n", 0, position), text[position:], [0, *path[1:]]
    events, line = yaml.parse(text, Loader), 0
    try:
        starts = (next(events) for event in events if type(event) is yaml.DocumentStartEvent)
        members: Iterator[tuple[str | int, Any, Any]] = ((k, start, start) for k, start in enumerate(starts))
        for step in path:
            for name, named_at, start in members:
                if name == step:
                    line = named_at.start_mark.line
                    members = _members(events, start)
                    break
                _skip(events, start)
            else:
                break
    except yaml.YAMLError:
        pass  # A few escapes of JSON are not YAML. The line so far is that of a value around the one sought.
    return lines_before + line + 1


def _members(events: Iterator[Any], start: Any) -> Iterator[tuple[str | int, Any, Any]]:
    """Yield the key or index of each member, the event that shows it, and the first event of its value."""
    for number, event in enumerate(events if type(start) in STARTS else ()):
        if type(event) in ENDS:
            return
        if type(start) is yaml.SequenceStartEvent:
            yield number, event, event
        else:
            yield getattr(event, "value", ""), event, next(events)


def _skip(events: Iterator[Any], start: Any) -> None:
    depth = int(type(start) in STARTS)
    while depth:
        kind = type(next(events))
        depth += (kind in STARTS) - (kind in ENDS)
