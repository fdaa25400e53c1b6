"""The three `--pricing` choices."""

from bnp.pricing.request import Pricing
from bnp.pricing.search import SearchPricing
from bnp.pricing.semi_greedy import SemiGreedyPricing
from bnp.pricing.submodel import SubmodelPricing
from bnp.run import Run


def chosen_pricing(run: Run) -> Pricing:
    submodel = SubmodelPricing(run)
    if run.options.pricing == "search":
        return SearchPricing(run, submodel)
    return SemiGreedyPricing(run, submodel) if run.options.pricing == "semi-greedy" else submodel
