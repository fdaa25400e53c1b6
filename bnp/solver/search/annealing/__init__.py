"""Simulated annealing over complete assignments, with penalties for the rules that they break."""
