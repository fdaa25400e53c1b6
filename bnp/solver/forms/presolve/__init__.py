"""Steps that strengthen a finished draft. Each keeps exactly the same assignments feasible, at the same cost.

That holds within the draft's domains, so no later step may widen one. It also rests on `switches.py`: a node that is
off hosts none of the instance's services, and nothing else that uses a resource. The added rows follow from
the stated ones taken together, which lets `tree/parts.py` overlook them when it splits.

The thesis's methods go without them, so that their LPs have the published values.
"""

from bnp.solver.forms.presolve import counting_rows, open_capacity, tight_capacities

STEPS = (tight_capacities, counting_rows, open_capacity)
