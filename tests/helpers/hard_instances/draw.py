"""What the parts of the generator share: the traits, the random numbers, the nodes and the hidden placement."""

import itertools
import random
from collections import Counter, defaultdict
from fractions import Fraction

TRAITS = {
    "sites": 0.5,  # groups of applications keep to nodes of their own, though one may roam
    "relations": 0.55,  # dependencies, links, chains and `together`
    "listed_routes": 0.2,  # if relations
    "vehicles": 0.2,  # if relations: applications have a service on a node of their own, which has one link
    "near_limits": 0.25,  # if relations: routes meet or miss their limits by less than floats can tell
    "half_duplex": 0.3,  # if relations: on most links both directions share the capacity
    "resources_where": 0.15,  # some services need more or less in a zone or a site
    "shared": 0.15,  # shared parts, which take a resource of their own, one that services use too, or only cost
    "running": 0.65,  # current nodes, also for more or fewer replicas than are now asked for
    "max_moves": 0.6,  # if running
    "fixed_costs": 0.5,
    "rejection": 0.4,
    "drop_cost": 0.5,  # if rejection
    "rules": 0.6,  # apart, together, spread, chains, select, nodes, properties
    "pinned": 0.15,  # some services can run on one node only
    "replicated": 0.08,  # few applications, whose services have several replicas, on roomy nodes and tight links
    "twins": 0.35,  # equal nodes, links, applications and services, some of which differ in one rule
    "fine": 0.2,  # bytes that miss by one, and decimal costs
    "irregular": 0.25,  # a node without a zone, a missing link, unlimited capacities, decimal demands
    "tight": 0.12,  # capacities have no slack, nothing may be rejected, and yet there is a placement
    "overbooked": 0.15,  # some rules and limits do not hold for the hidden placement
}
"""The chance of each."""


class Draw:
    def __init__(self, seed, size, in_place, given):
        assert set(given) <= set(TRAITS), given
        self.seed, self.size, self.in_place = seed, size, in_place
        self.has = {trait: self._stream(trait).random() < chance for trait, chance in TRAITS.items()} | given
        if self.has["tight"]:
            self.has |= {"rejection": False, "overbooked": False} | given
        self.reseed("nodes")
        sites = self.rng.choice([2, 2, 3] if size >= 15 else [2]) if self.has["sites"] else 1
        per_site = max(3, round((size / sites) ** 0.55) + self.rng.choice([0, 1]))
        self.sites = {site: [f"{site}{k}" for k in range(per_site)] for site in "abc"[:sites]}
        self.hosts = [name for names in self.sites.values() for name in names]
        """The nodes that are neither hubs nor vehicles."""
        self.zone = {name: f"{name[0]}-{int(name[1:]) % 2}" for name in self.hosts}
        if self.has["irregular"] and self.chance(0.5):
            del self.zone[self.hosts[-1]]
        self.byte = 2**30 if self.has["fine"] else 1
        self.core = Fraction(1, 10) if self.has["irregular"] and self.chance(0.4) else 1
        self.digits = self.rng.choice([10, 10, 16])
        """The decimal places of a limit on routes."""
        self.hidden = {}
        """By application and service, the node of each replica."""
        self.site_of = {}
        """By application, the site of its hidden placement."""
        self.families = []
        """Lists of the names of equal applications."""
        self.masts = {}
        """By vehicle, the host to which it is linked."""
        self.load = defaultdict(Counter)
        """What the hidden placement uses of each node and arc."""
        self.shares = []
        """What one pair of replicas sends, for each dependency."""
        self.parts = []
        """The names of the shared parts."""
        self.topology = None
        """The network without capacities and costs, which is enough to know the routes."""

    def _stream(self, purpose):
        return random.Random(f"{purpose} {self.seed} {self.size}")

    def reseed(self, purpose):
        """Give each trait and rule its own random numbers, so that a new one leaves the draws of the others alone."""
        self.rng = self._stream(purpose)

    def chance(self, probability):
        return self.rng.random() < probability

    def wants_rule(self, probability, *, holds=True):
        """Decide on an optional rule. `holds` says whether the hidden placement keeps it."""
        return self.has["rules"] and self.chance(probability) and (holds or self.oversteps())

    def oversteps(self):
        return self.has["overbooked"] and self.chance(0.25)

    def slack(self, *usual):
        return -1 if self.oversteps() else 0 if self.has["tight"] else self.rng.choice(usual)

    def price(self, most):
        return Fraction(self.rng.randint(1, 20 * most), 20) if self.has["fine"] else self.rng.randint(1, most)

    def routes(self, application, dependency):
        """Return the route of each pair of replicas in the hidden placement, or None for one that has none."""
        sources, targets = (self.hidden[application][end] for end in (dependency.source, dependency.target))
        pairs = itertools.product(sources, targets)
        if dependency.pairing == "matched":
            count = max(len(sources), len(targets))
            pairs = [(sources[k % len(sources)], targets[k % len(targets)]) for k in range(count)]
        return [self.topology.route(*pair) for pair in pairs]
