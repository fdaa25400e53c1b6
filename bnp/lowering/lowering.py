"""From an instance to the general form, at the cost of what has changed since the last one."""

import threading
from collections.abc import Callable
from typing import Any

import numpy as np

from bnp.errors import InputError
from bnp.lowering import rules
from bnp.lowering.draft import ApplicationDraft, SystemDraft
from bnp.lowering.lowered import Lowered
from bnp.lowering.queries import NetworkView, Query
from bnp.lowering.statements import Symbols
from bnp.model import Application, Instance, edit_count
from bnp.model.instance import open_questions, within_limits
from bnp.model.routes import offsets


class Lowering:
    """Keeps the draft of each application, and the network's answers, for as long as they are the same objects.

    That cannot make a statement false: a draft depends only on its application and on `max_moves`, and an answer only
    on the network. Any edit of a table in place makes it start afresh.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._symbols = Symbols()
        self._drafts: dict[int, ApplicationDraft] = {}
        """By the identity of the application, which the draft keeps alive."""
        self._network: NetworkView | None = None
        self._answers: dict[Query, Any] = {}
        self._context: tuple[int | None, int] | None = None

    def lower(self, instance: Instance, poll: Callable[[], None] = lambda: None) -> Lowered:
        """`poll` is called now and then, and may raise to abandon the work."""
        if keys := open_questions(instance):
            raise InputError(f'this instance has "{keys[0]}", which takes several solves. Only bnp solve does that.')
        instance = within_limits(instance)
        with self._lock:
            if (context := (instance.max_moves, edit_count())) != self._context:
                self._drafts, self._network, self._context = {}, None, context
            if self._network is None or self._network.network is not instance.network:
                self._network, self._answers = NetworkView(instance.network), {}
            steps = [rule.lower for rule in rules.RULES if hasattr(rule, "lower")]

            def new_draft(application: Application) -> ApplicationDraft:
                poll()
                draft = ApplicationDraft(application, instance.max_moves, self._symbols)
                for step in steps:
                    step(draft)
                draft.finish()
                return draft

            drafts = [self._drafts.get(id(each)) or new_draft(each) for each in instance.applications]
            service_start = offsets(np.array([each.replica_count + len(each.auxiliaries) for each in drafts], np.int64))
            whole = SystemDraft(instance, self._network, drafts, service_start, self._symbols)
            for rule in rules.RULES:
                if hasattr(rule, "lower_instance"):
                    rule.lower_instance(whole)
            whole.finish()
            lowered = Lowered(drafts, service_start, whole, self._symbols, self._answers)
            self._drafts = dict(zip(map(id, instance.applications), drafts, strict=True))
            self._answers = lowered.answers
            self._symbols.keep_only(lowered.used_symbols)
            return lowered
