"""Knapsacks, and cuts from their convex hulls."""
