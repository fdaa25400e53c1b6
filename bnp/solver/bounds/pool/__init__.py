"""A pool of mappings, and prices that are raised on it: the knapsack bound without a list of all pairs of nodes.

The default method uses it on large instances (`bounding.py`), and the planner in each step.
"""
