"""The problem in integer counts of equal services on groups of nodes, which SCIP solves."""
