"""The instance's `max_moves`: one row that counts the services that leave their current node."""

import numpy as np

from bnp.solver.forms.draft import Draft
from bnp.solver.forms.origin import Origin
from bnp.solver.forms.rule_texts import moves_rule


def lower(draft: Draft) -> None:
    most = draft.instance.max_moves
    if most is None or most >= sum(map(len, draft.moves.values())):
        return
    origin = Origin("max_moves", moves_rule(most).text, most)
    block, places = draft.rows.add(origin, "instance", ["all services"], most), np.arange(draft.nowhere + 1)
    for node, services in draft.moves.items():
        moved = places == node if node == draft.nowhere else places[:-1] != node
        draft.rows.load_services(block, services, 1, 0, moved)
