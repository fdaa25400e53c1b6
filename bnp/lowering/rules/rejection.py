"""An application's `rejection_cost` and `drop_cost`: it may be left out as a whole, at a price."""

from bnp.lowering.draft import ApplicationDraft


def lower(draft: ApplicationDraft) -> None:
    if (price := draft.application.price_of_rejection) is not None:
        draft.allow_rejection(price)
