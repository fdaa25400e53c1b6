"""What every report has around its sections: style and script inside the file, the contents, the input's warnings."""

import base64
import hashlib
import json
from collections.abc import Mapping, Sequence
from importlib.resources import files

from bnp.report.html.markup import Html, join, section, tag, void
from bnp.version import VERSION


def document(title: str, header: Html, sections: Mapping[str, Html | None], script: str, data: object = None) -> str:
    """`sections` is by id. `script` names the file that runs after map.js, and reads `data` from #data.

    The policy lets the browser run our script alone, and fetch nothing.
    """
    style, code = _asset("report.css"), Html(_asset("map.js") + _asset(script))
    digest = base64.b64encode(hashlib.sha256(code.encode()).digest()).decode()
    policy = f"default-src 'none'; style-src 'unsafe-inline'; script-src 'sha256-{digest}'"
    head = tag(
        "head",
        void("meta", charset="utf-8"),
        void("meta", http_equiv="Content-Security-Policy", content=policy),
        void("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag("title", title),
        tag("style", style),
    )
    links = (tag("a", _heading(part), href=f"#{name}") for name, part in sections.items() if part)
    footer = tag("footer", f"This page was written by bnp {VERSION}.", class_="note")
    body = join(header, tag("nav", *links), tag("main", *sections.values()), footer)
    block = None if data is None else tag("script", _inert(data), type="application/json", id="data")
    return f"<!DOCTYPE html>\n{tag('html', head, tag('body', body, block, tag('script', code)), lang='en')}\n"


def warnings_section(warned: Sequence[str]) -> Html | None:
    items = tag("ul", *(tag("li", warning) for warning in warned), class_="scroll")
    return section("warnings", "Warnings", "From reading the input.", items) if warned else None


def _asset(name: str) -> Html:
    return Html(files(__package__).joinpath(name).read_text("utf-8"))


def _heading(part: Html) -> Html:
    return Html(part[part.index("<h2>") + len("<h2>") : part.index("</h2>")])


def _inert(data: object) -> Html:
    """Write JSON in which no text can end the element that holds it."""
    text = json.dumps(data, separators=(",", ":"), allow_nan=False)
    return Html(text.replace("<", "\\u003c").replace(">", "\\u003e").replace("&", "\\u0026"))
