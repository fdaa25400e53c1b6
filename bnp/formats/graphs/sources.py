"""The network of an instance file that names a graph file, a file of sites, or both."""

from pathlib import Path
from typing import Any

from bnp.formats.graphs.files import read_graph
from bnp.formats.graphs.network import build_network
from bnp.formats.graphs.parsed import ParsedGraph
from bnp.formats.graphs.site_files import as_site_file, with_attributes
from bnp.formats.graphs.sites import read_sites
from bnp.formats.graphs.uses import Uses
from bnp.io.files import locate
from bnp.model import Network
from bnp.model.names import place

SOURCES = ("graph", "sites")


def read_network(table: dict[str, Any], folder: Path, uses: Uses) -> Network:
    """`table` has one or both of SOURCES, and any of OPTIONS. The files are looked for in `folder`."""
    options = {key: value for key, value in table.items() if key not in SOURCES}
    graph, sites = ParsedGraph().to_networkx(), None
    if "graph" in table:
        with place("graph"):
            path = locate(folder, table["graph"])
        with place(path):
            graph = read_graph(path)
    if "sites" in table:
        with place("sites"):
            file = as_site_file(table["sites"], folder)
        if "graph" not in table:
            file = with_attributes(file, options.get("name_attribute"), options.pop("coordinate_attributes", None))
        with place(file.path):
            sites = read_sites(file)
    return build_network(graph, options, uses, sites)
