"""The tuning values of a solve. Each `Run` carries one set. None of them can change what is proved, only how soon.

*Work* is counted effort, in about nanoseconds of one core. A *grain* is a small difference in cost (forms/grain.py).

These are the values that tests and ablations vary. Other thresholds stand in the modules that use them.
`python -m benchmarks.tuning FILE...` shows how much each value here matters on given instances.
"""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Tuning:
    # Scheduling
    turn: float = 1e8
    """Work. An activity's first turn, and one slice of SCIP. Shorter ones show no gain, and longer ones delay a proof
    that another activity is about to finish."""
    step: float = 2e7
    """Work of one step of a heuristic or an LP. It dwarfs the Python around it, and lets a stop be prompt."""
    full_gain: float = 0.03
    """Fraction of the gap. An activity that has lately closed this much has the weight 1."""
    idle_weight: float = 0.18
    """The weight of an activity that has lately gained nothing. Gains come in bursts, so none may starve."""
    local_search_ramp: float = 1.2e10
    """Work, over which the local search's importance rises by 1. In a short proof the tree finds the optimum itself."""
    feasibility_turn: float = 1.5e9
    """Work. While there is no incumbent, the tree searches with and without costs alternate in turns this long. Most
    proofs of infeasibility fit into the first."""

    # The sparse form. Here a grain is a quarter of what a service costs on average
    rounds_per_service: float = 1e-3
    """Seconds. After so long the rounds gain little, and the dense form takes over if it can."""
    round_steps: int = 15
    """Subgradient steps in each round. Together they take about as long as the pricing."""
    round_step: float = 3.0
    """Grains. The first step length, which is halved for the prices of an earlier step. With n rounds, the last is
    the first divided by 2n."""
    round_temperature: float = 0.5
    """Grains. The loss that the search typically accepts at first. It falls to a tenth."""
    counts_variables: int = 30_000
    """A model in counts with more variables takes HiGHS many seconds at its root."""
    counts_seconds: float = 5.0
    """The longest that HiGHS gets for it. It cannot be interrupted, and it gains little after its root."""

    # The master
    smoothing: float = 0.7
    """The fraction of the way that the root's duals are first moved towards those of the best bound (Wentges
    smoothing). Other nodes start with good columns, and gain nothing by it."""
    master_stall: float = 5e8
    """Work in which the bound has hardly risen, after which the tree search takes over. It gains more in that time."""
    restart_columns: int = 400
    """New columns after which branch-and-price restarts, which costs about one node. SCIP never drops a column, so its
    LPs grow slow."""

    # The tree search
    root_steps: int = 300
    """Subgradient steps in one round at the root, whose multipliers every pass starts from."""
    node_steps: int = 34
    """The same at a search node, which starts from its parent's. Beyond this, branching gains more. A probe of strong
    branching gets half."""
    probes: int = 6
    """Candidates that strong branching tries at a node, while their pseudo-costs are unreliable."""
    first_stride: float = 0.003
    """Fraction of the root's bound by which the first pass aims above it. That pass should be nearly free."""
    pass_growth: float = 3.0
    """The factor on the work from one pass to the next. All earlier passes then cost half of the last."""
    plunge: int = 20
    """Search nodes after which a thread returns to the lowest open bound, so that an unfinished pass raises it too."""

    # The local search
    first_cycle: float = 3.75e5
    """Work per service of annealing's first cycle of cooling, which is as short as still ends feasible. Ruin and
    recreate takes half, and the neighbourhoods wait for about both."""
    cycle_growth: float = 1.6
    """The factor on each next cycle. The time limit is not known to it, so good placements must come at every scale."""
    penalty_growth: float = 1.09
    """The factor per sweep on the weight of a violated constraint. Faster growth freezes the annealing."""
    price_scale: float = 14.0
    """Grains. A node that is this much dearer under the guide's prices is tried e times less often."""
    method_reward: float = 2.5
    """The weight that the methods divide by their recent gain per work. Without gains, annealing has the weight 1."""

    # Packing and re-planning
    opening_share: float = 0.3
    """Of what a placement can decide, the part that open nodes must cost for consolidation and node patterns to run."""
    packing_importance: float = 8.0
    """Their importance in their first rounds, unless there are relations. Those rounds mostly end the solve."""
    exchange_work: float = 3e4
    """Work per service for packing one choice of open nodes. It doubles with each round of consolidation."""
    pattern_steps: int = 100_000_000
    """Of one search for node patterns that is to prove a bound. One that runs out of them proves a weaker bound."""
    pattern_proving: float = 0.15
    """The share of the work at the root for such searches before the LP is solved, so that a bound comes early."""
    tie_break: float = 2.5e8
    """Work, besides half of the proof's, for finding the optimum with the fewest moves. Proving that it has the fewest
    would take far longer."""

    # The compact model
    compact_delay: float = 1e9
    """Work of the rest of the method before SCIP starts on a model that tells nodes apart, so that easy solves never
    pay for it. A model on groups of nodes is cheap to try, and waits a tenth of this."""
    compact_trial: float = 1.5e9
    """Work, for which a small model is promising whatever its bound: SCIP's cuts can close a gap at once."""
    compact_small: int = 7000
    """Nonzeros. Up to this size such a proof is likely, and a model on trial may work as much as all the rest."""
    compact_variables: int = 10_000
    """With more variables, SCIP spends most of a minute at the root."""

    # Large instances
    assignment_lp: float = 5e9
    """Work, after which the assignment LP's best duals are taken, so that a huge LP leaves time for the rest. With
    relations it is only a start for column generation, and gets a fifth."""
    stiffness: float = 9.0
    """Grains that balancing adds to a typical service's price for one typical service too many on a row. With less
    the duals rise slowly, and with more they overshoot."""
    pool_step: float = 0.1
    """Grains. The first step of the ascent on a pool. A longer one sends pricing to rows that it does not know."""
    largest_application: int = 60
    """Services. The pricing search cannot finish on a larger application, so only its forest relaxation is used."""

    # Reasons for infeasibility
    explanation: float = 1e8
    """Work of each of the three stages that shrink a conflict, so that a reason adds only tenths of a second."""

    # A cluster
    cluster_delay: float = 0.3
    """Seconds before the cluster is asked for anything. Easy instances are solved by then."""
    lease: float = 5e8
    """Work of one job of subtrees. It dwarfs a round trip, and is how long a slot can miss a better placement."""
    cluster_patience: float = 10.0
    """Seconds after which a job's subtrees go to other slots. A late reply raises it to twice its delay."""
