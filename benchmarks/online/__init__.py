"""bnp inside other programs: `bnp serve`, the bound on a run, and the Gymnasium environment."""
