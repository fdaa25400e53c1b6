"""What `import bnp` offers. The package loads this on first use."""

from bnp.capacity.api import solve
from bnp.capacity.questions import check, failures, why
from bnp.errors import InputError, InputWarning, SolverError
from bnp.formats import application_from_networkx, from_networkx, read, read_result, write
from bnp.model import (
    Application,
    Chain,
    Dependency,
    Instance,
    Link,
    Network,
    Node,
    ResourcesWhere,
    Service,
    SharedPart,
    Spread,
    Together,
    Verdict,
)
from bnp.model.answers import Answer, Outage
from bnp.model.capacity import Offer
from bnp.model.result import BoughtNode, Change, Changes, Placement, Progress, Result
from bnp.planning.planner import Planner
from bnp.simulation.figures import StepFigures, Totals
from bnp.simulation.run import simulate
from bnp.simulation.simulation import Simulation

__all__ = [
    "Answer",
    "Application",
    "BoughtNode",
    "Chain",
    "Change",
    "Changes",
    "Dependency",
    "InputError",
    "InputWarning",
    "Instance",
    "Link",
    "Network",
    "Node",
    "Offer",
    "Outage",
    "Placement",
    "Planner",
    "Progress",
    "ResourcesWhere",
    "Result",
    "Service",
    "SharedPart",
    "Simulation",
    "SolverError",
    "Spread",
    "StepFigures",
    "Together",
    "Totals",
    "Verdict",
    "application_from_networkx",
    "check",
    "failures",
    "from_networkx",
    "read",
    "read_result",
    "simulate",
    "solve",
    "why",
    "write",
]
