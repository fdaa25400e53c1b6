"""HTML in which every plain string is text, so that no name from the input can become markup."""

from collections.abc import Iterable, Sequence
from html import escape

from bnp.report.console_text import visible

_LONGEST_LABEL = 22
_MOST_LISTED = 40


class Html(str):
    """Finished markup, which is not escaped again."""


def join(*parts: str | None) -> Html:
    """Put parts one after another, escaping those that are not markup and passing over None."""
    return Html("".join(part if isinstance(part, Html) else escape(visible(part)) for part in parts if part))


def tag(name: str, /, *children: str | None, **attributes: object) -> Html:
    """Write an element. `class_` stands for class and `data_key` for data-key. An attribute of None is left out."""
    return Html(f"{void(name, **attributes)}{join(*children)}</{name}>")


def void(name: str, /, **attributes: object) -> Html:
    """Write an element that has no end tag."""
    given = ((key.rstrip("_").replace("_", "-"), value) for key, value in attributes.items() if value is not None)
    return Html(f"<{name}" + "".join(f' {key}="{escape(visible(str(value)))}"' for key, value in given) + ">")


def section(anchor: str, heading: str, note: str | None, *children: str | None) -> Html:
    return tag("section", tag("h2", heading), note and tag("p", note, class_="note"), *children, id=anchor)


def figures(listed: Iterable[tuple[str, ...]]) -> Html:
    """Write a row of cards. Each has a name, a figure and, if given, a remark on where the figure comes from."""
    cards = (
        tag("div", tag("dt", name), tag("dd", text), *(tag("small", each) for each in remarks))
        for name, text, *remarks in listed
    )
    return tag("dl", *cards)


def name_list(heading: str, names: Sequence[str]) -> Html | None:
    """Write names after a heading. A long list is folded away behind its count."""
    if len(names) > _MOST_LISTED:
        return tag("details", tag("summary", tag("b", f"{heading}: "), f"{len(names)}"), tag("p", ", ".join(names)))
    return tag("p", tag("b", f"{heading}: "), ", ".join(names)) if names else None


def shortened(name: str) -> str:
    """Cut a name to what a drawing has room for."""
    return name if len(name) <= _LONGEST_LABEL else name[: _LONGEST_LABEL - 1] + "…"
