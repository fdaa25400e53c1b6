"""The problem in the user's words: networks, applications, placements and their check. No solver, no files."""

from bnp.model.amounts import Amount
from bnp.model.application import Application, Dependency, Service
from bnp.model.changes import changes_of
from bnp.model.checker import Checker, Verdict, check
from bnp.model.current import CurrentCache, with_current
from bnp.model.demands import ResourcesWhere
from bnp.model.flows import Flow, Requirement
from bnp.model.instance import Instance
from bnp.model.load import Load, Usage, usage
from bnp.model.network import Link, Network, Node
from bnp.model.result import Change, Changes, FlowPath, Paths, Placement, Progress, Reroute, Result
from bnp.model.routes import Routes, RouteTable, RouteTrees
from bnp.model.rules import Chain, Spread, Together
from bnp.model.shared_parts import SharedPart
from bnp.model.tables import edit_count

__all__ = [
    "Amount",
    "Application",
    "Chain",
    "Change",
    "Changes",
    "Checker",
    "CurrentCache",
    "Dependency",
    "Flow",
    "FlowPath",
    "Instance",
    "Link",
    "Load",
    "Network",
    "Node",
    "Paths",
    "Placement",
    "Progress",
    "Requirement",
    "Reroute",
    "ResourcesWhere",
    "Result",
    "RouteTable",
    "RouteTrees",
    "Routes",
    "Service",
    "SharedPart",
    "Spread",
    "Together",
    "Usage",
    "Verdict",
    "changes_of",
    "check",
    "edit_count",
    "usage",
    "with_current",
]
