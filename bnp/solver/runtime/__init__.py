"""What all algorithms share: the state of a solve, duals, cuts, the knapsack, and the handling of SCIP."""
