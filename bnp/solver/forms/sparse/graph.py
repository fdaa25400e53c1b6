"""The links and the listed routes, from which routes are grown on demand."""

import numpy as np

from bnp.lowering.lowered import Lowered
from bnp.model.routes import Routes, arcs_of, offsets, pairs_of
from bnp.model.shortest import whole_weights
from bnp.solver.forms.sparse.arrays import LIMB, SparseGraph, TooManyDigitsError, grouped, integers


def store_graph(lowered: Lowered, base_cost: np.ndarray, measure: np.ndarray, is_maximum: np.ndarray) -> SparseGraph:
    """Without relations nothing asks for a route, so the links are left out."""
    network, count, number = lowered.instance.network, lowered.network.nowhere, lowered.network.node_number
    links, routes = (network.links, network.routes) if lowered.relation_count else ((), ())
    by = network.route_by
    lengths = whole_weights([1 if by is None else link.properties[by] for link in links], count)[::2]
    if max(lengths, default=0) * count >= LIMB**2:
        raise TooManyDigitsError
    tails = integers([number[end] for link in links for end in link.ends])
    heads = tails.reshape(-1, 2)[:, ::-1].flatten()
    length = integers([limb for each in lengths for limb in divmod(each, LIMB)]).reshape(-1, 2)
    least = np.full((count, len(is_maximum)), np.inf)
    np.minimum.at(least, tails, measure[: len(links)].repeat(2, axis=0))

    sources = targets = arcs = hops = integers([])
    if isinstance(routes, Routes):
        sources, targets = np.divmod(pairs_of(routes), count)
        arcs, hops = arcs_of(routes, tails, heads).astype(np.int64), np.diff(routes.start) - 1
    groups, others = np.concatenate([2 * sources, 2 * targets + 1]), np.concatenate([targets, sources])
    order = np.lexsort((others, groups))
    listed = offsets(np.bincount(groups, minlength=2 * count)), others[order], order % max(1, len(sources))
    return SparseGraph(
        *grouped(tails, count), heads, length, measure, base_cost, least, is_maximum, *listed, offsets(hops), arcs
    )
