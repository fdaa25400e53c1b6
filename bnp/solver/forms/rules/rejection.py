"""An application's `rejection_cost` and `drop_cost`: all of its services may be nowhere, where the first pays.

Relations keep all of them there or none, so they must connect the application.
"""

import numpy as np

from bnp.solver.forms.draft import Draft
from bnp.solver.forms.origin import Origin
from bnp.solver.forms.rules.together import connect


def lower(draft: Draft) -> None:
    prices, relations = {}, []
    for number, application in enumerate(draft.instance.applications):
        if (price := application.price_of_rejection) is not None:
            services = list(range(*draft.service_start[number : number + 2]))
            draft.domain[services, draft.nowhere] = True
            prices[services[0]] = price
            connect(draft, services, Origin("rejection", "its rejection as a whole", application, application.name))
            relations += draft.relations_among(services)
    draft.costs.charge_services(prices, {draft.nowhere: 1})
    if relations:
        rejected = np.arange(draft.nowhere + 1) == draft.nowhere
        draft.pairs.restrict(rejected[:, None] != rejected, dict.fromkeys(relations, 0))
