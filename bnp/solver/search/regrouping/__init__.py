"""Annealing that moves whole groups of replicas which talk to each other, for priced traffic."""
