"""Which services, nodes and applications are equal. Nothing outside this package decides it.

`service_classes` and `node_classes` are exact for the problem without its relations. `find_symmetry` starts from them,
and keeps the swaps that also preserve the relations and routes. Both read only the general form, so a new rule cannot
be overlooked: if it tells two nodes apart, so do its arrays. `service_types.py` also merges services that differ only
in where they run now.

The assignment LP merges the classes. For a large re-plan it takes `rough_classes`, which overlook the costs of moves.
That is safe because only its duals are used. The counts model, node patterns and the bound on traffic use the service
types, and orbital branching uses the symmetries.
"""

from bnp.solver.forms.equality.classes import (
    equal_columns,
    first_members,
    node_classes,
    node_rows,
    numbered,
    own_nodes,
    rough_classes,
    row_classes,
    service_classes,
)
from bnp.solver.forms.equality.symmetry import Pinned, Symmetry, find_symmetry

__all__ = [
    "Pinned",
    "Symmetry",
    "equal_columns",
    "find_symmetry",
    "first_members",
    "node_classes",
    "node_rows",
    "numbered",
    "own_nodes",
    "rough_classes",
    "row_classes",
    "service_classes",
]
