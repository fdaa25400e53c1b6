"""Networks and applications from graph files, files of sites and networkx graphs."""

from bnp.formats.graphs.application import application_from_networkx
from bnp.formats.graphs.files import GRAPH_SUFFIXES, read_graph
from bnp.formats.graphs.network import OPTIONS, from_networkx
from bnp.formats.graphs.sources import SOURCES, read_network
from bnp.formats.graphs.uses import uses_of

__all__ = [
    "GRAPH_SUFFIXES",
    "OPTIONS",
    "SOURCES",
    "application_from_networkx",
    "from_networkx",
    "read_graph",
    "read_network",
    "uses_of",
]
