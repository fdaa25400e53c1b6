"""Rounding + SubMIPing (thesis §4.3.3): fix a share of the services by the LP, and the rest by the compact model."""

import math

import numpy as np

from bnp.heuristics.plugin import MasterHeuristic, with_service_on
from bnp.master.regions import Region
from bnp.mip.solve import solve_submip
from bnp.problem.propagation import propagate

_NODES_INSIDE_BNP = 200


class RoundSubmip(MasterHeuristic):
    phase = "round-submip"

    def search(self) -> None:
        options, root = self.run.options, self.master.region.domain  # probing nodes have no region
        with self.probing():
            domain = self._round(root, math.floor(options.fix_fraction * self.master.problem.service_count + 1e-9))
        if domain is not None and not self.run.stopped:
            solve_submip(
                self.run, domain, options.submip_time_limit, _NODES_INSIDE_BNP if options.method == "bnp" else None
            )

    def _round(self, domain: np.ndarray, count: int) -> np.ndarray | None:
        """Fix the largest share, `count` times. The LP is solved again only when that changes it."""
        master = self.master
        shares = master.shares()
        rounded = np.zeros(len(domain), bool)
        while rounded.sum() < count:
            service, node = divmod(int(np.where(domain & ~rounded[:, None], shares, -1).argmax()), domain.shape[1])
            domain = with_service_on(domain, service, node)
            rounded[service] = True
            if not propagate(master.problem.arrays, domain):
                return None
            if shares[~domain].sum() > 1e-5:
                if not self.descend(Region(domain)):
                    return None
                shares = master.shares()
        return domain
