"""Capacity planning: what to buy, what survives a failure, and how even the load can be. All are loops of solves."""
