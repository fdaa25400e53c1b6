"""Calls of every kernel of the sparse method, so that all are compiled before a time limit starts."""

import importlib

import numpy as np

from bnp.lowering.lowering import Lowering
from bnp.model import Application, Instance, Network, Node, Service
from bnp.solver.bounds.pool.ascent import ascend, new_ascent
from bnp.solver.bounds.pool.mappings import add_items, thin_out
from bnp.solver.bounds.pool.search import improve, new_search, take_prices
from bnp.solver.forms.sparse.problem import SparseProblem
from bnp.solver.sparse.candidates import PoolPricing, new_pricing
from bnp.solver.sparse.mapping import new_mapping, pool_for
from bnp.solver.sparse.pricing import adopt, price_applications
from bnp.solver.sparse.routes import new_route_cache


def _example() -> PoolPricing:
    world = SparseProblem(Lowering().lower(Instance(Network([Node("a")]), [Application("app", [Service("s")])]))).arrays
    pool = pool_for(world)
    return new_pricing(world, new_route_cache(world.graph, np.zeros(1, np.int64)), pool, new_mapping(world, pool, 0.0))


def warm_up_sparse_pricing() -> None:
    pricing, nobody = _example(), np.zeros(0, np.int64)
    adopt(pricing, nobody, np.zeros((1, 1), np.int16), True, 0)
    price_applications(pricing, nobody, np.zeros(1), 0, 0)


def warm_up_sparse_pool() -> None:
    importlib.import_module("bnp.solver.sparse.counts")  # it is slow to import
    _, routes, pool, *_ = _example()
    add_items(pool, np.zeros((0, 4), np.int64))
    thin_out(pool)
    ascend(new_ascent(pool, routes.work), 0, 0.0)
    search = new_search(pool, 0)
    take_prices(search)
    improve(search, 0, 0.0, 0.0)
