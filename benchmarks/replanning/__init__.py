"""Consolidation and packing: a production cluster, vector packing, replicated services and a large dump."""
