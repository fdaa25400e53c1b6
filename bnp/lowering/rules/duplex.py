"""A link's `duplex`: with "half", both of its arcs load the first one's row, and the second one's stays empty.

A route visits no node twice, so a relation still loads each row at most once.
"""

import numpy as np

from bnp.lowering.queries import NetworkView, query


@query
def arc_rows(network: NetworkView) -> np.ndarray:
    """The row map of the links' resources."""
    rows = np.arange(2 * len(network.links))
    rows[1::2] -= np.array([link.duplex == "half" for link in network.links], bool)
    return rows
