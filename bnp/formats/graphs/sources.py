"""The network of an instance file that names a graph file, a file of sites, or both."""

from pathlib import Path
from typing import Any

from bnp.formats.graphs.files import read_graph
from bnp.formats.graphs.network import build_network
from bnp.formats.graphs.parsed import ParsedGraph
from bnp.formats.graphs.sites import read_sites
from bnp.formats.graphs.uses import Uses
from bnp.io.files import locate
from bnp.model import Network
from bnp.model.names import place

SOURCES = ("graph", "sites")


def read_network(table: dict[str, Any], folder: Path, uses: Uses) -> Network:
    """`table` has one or both of SOURCES, and any of OPTIONS. The files are looked for in `folder`."""
    options, paths = dict(table), {}
    for key in SOURCES:
        if key in options:
            with place(key):
                paths[key] = locate(folder, options.pop(key))
    graph, sites = ParsedGraph().to_networkx(), None
    if "graph" in paths:
        with place(paths["graph"]):
            graph = read_graph(paths["graph"])
    if "sites" in paths:
        with place(paths["sites"]):
            sites = read_sites(paths["sites"], None if "graph" in paths else options.get("name_attribute"))
    return build_network(graph, options, uses, sites)
