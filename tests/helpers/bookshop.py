"""The bookshop's cluster with traffic between zones, and plans for it."""

import warnings
from pathlib import Path

import bnp
from bnp import Result

BOOKSHOP = Path(__file__).parents[2] / "instances/bookshop"
APPLICATION = "default/catalogue"


def bookshop():
    with warnings.catch_warnings(action="ignore"):
        return bnp.read(BOOKSHOP / "priced.toml")


def changed(instance, **hosts):
    """Return what runs, with these replicas elsewhere. `db_1` stands for db#1."""
    (application,) = instance.applications
    running = {
        name: node for each in application.services for name, node in zip(each.names, each.current_nodes, strict=True)
    }
    return Result(
        status="feasible", placement={APPLICATION: running | {k.replace("_", "#"): v for k, v in hosts.items()}}
    )
