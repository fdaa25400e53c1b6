"""Reading an HTML report: as a document and, where Chromium is installed, in a browser."""

import json
import re
from xml.etree import ElementTree

from tests.helpers.browser import desktop_tab


def parse(page):
    """Parse strictly, as XML: a tag left open or a name left unescaped is an error."""
    page = re.sub(r"<(style|script)>.*?</\1>", "", page, flags=re.DOTALL)
    return ElementTree.fromstring(re.sub(r"<((?:meta|input) [^>]*)>", r"<\1/>", page))


def part(page, name):
    return page.find(f".//*[@id='{name}']")


def text(element):
    return "".join(element.itertext())


def rows(page, name):
    return [[text(cell) for cell in row] for row in part(page, name).findall(".//tbody/tr")]


def sections(page):
    return [each.get("id") for each in page.iter("section")]


def in_browser(page, script):
    """Run a script after the page's own, and return the JSON that it leaves as the body."""
    tab = desktop_tab()
    tab.open(page)
    tab.run(script)
    return json.loads(tab.run("document.body.textContent"))
