"""The only reading of an instance's costs and rules, apart from the checker's.

Each file in `rules/` states one of them in a small general form (`draft.py`): domains, costs, rows with capacities, and
limits on pairs of services. The solver stores that form sparsely or densely, and never sees a rule.
"""
