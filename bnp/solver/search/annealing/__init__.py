"""Simulated annealing over complete assignments, with penalties for the rules that they break.

`penalised.py` is the state and `sweeps.py` the loop. A *move generator* proposes the moves of one sweep. There are
three: `random_moves.py` for any problem, `group_moves.py` for priced traffic, and `packing/exchanges.py`.
"""
