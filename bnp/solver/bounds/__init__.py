"""Bounds that need neither the master nor the tree search: they come first, and reach any size."""
