"""The three `--pricing` choices."""

from bnp.solver.pricing.request import Pricing
from bnp.solver.pricing.search import SearchPricing
from bnp.solver.pricing.semi_greedy import SemiGreedyPricing
from bnp.solver.pricing.submodel import SubmodelPricing
from bnp.solver.runtime.run import Run


def chosen_pricing(run: Run) -> Pricing:
    submodel = SubmodelPricing(run)
    if run.options.pricing == "search":
        return SearchPricing(run, submodel)
    return SemiGreedyPricing(run, submodel) if run.options.pricing == "semi-greedy" else submodel
