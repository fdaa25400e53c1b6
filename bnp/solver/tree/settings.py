"""What a caller chooses about one tree search."""

from dataclasses import dataclass, field

from bnp.solver.runtime.tuning import Tuning


@dataclass(frozen=True, kw_only=True)
class SearchSettings:
    root_rounds: int = 8
    """At most this many rounds of ascent, shaving and fixing at the root. They end sooner once they gain nothing."""
    passes: bool = True
    """Whether to search under rising targets, or once under the cutoff."""
    fixing: bool = True
    strong_branching: bool = True
    couples: bool = True
    """They pay in long searches, and only slow down those that end after a few nodes."""
    cliques: bool = True
    """Whether the root's rounds after the first add clique cuts."""
    symmetry: bool = False
    """Whether to look for symmetries, and branch on their orbits."""
    tuning: Tuning = field(default_factory=Tuning)
