"""The default method against open solvers, against itself with one part off, and against the published results."""
