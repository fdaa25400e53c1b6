"""Priced traffic between many services: a search that moves whole groups, and a bound from what a node can hold."""
