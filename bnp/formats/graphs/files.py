"""Graph files, read into networkx multigraphs.

The parsers are our own because networkx's refuse a whole file for one odd value, and much that the formats allow.
Ours keep an odd value as text, which is judged only if the instance uses it.
"""

import re
from pathlib import Path
from typing import Any

from bnp.formats.graphs.gml import parse_gml
from bnp.formats.graphs.graphml import parse_graphml
from bnp.formats.graphs.json_graph import parse_json_graph
from bnp.io.text import read_text

GRAPH_SUFFIXES = (".graphml", ".gml", ".cyjs")
"""The extensions that only graph files have."""


def read_graph(path: Path) -> Any:
    """Return the networkx graph in a file, whose format its first character outside comments tells."""
    text = read_text(path)
    start = re.match(r"(?:\s++|(?:#|//).*+)*+(.?)", text)
    first = start[1] if start else ""
    if first == "<" or (first != "{" and path.suffix.lower() == ".graphml"):
        return parse_graphml(text).to_networkx()
    if first in ("{", "[") or path.suffix.lower() in (".json", ".cyjs"):
        return parse_json_graph(text).to_networkx()
    return parse_gml(text).to_networkx()
