"""The scheduler of a machine that has a cluster to work for it."""

import functools
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from bnp.solver.distributed.cluster import Backend
from bnp.solver.distributed.dispatcher import Dispatcher
from bnp.solver.distributed.search import SharedSearch
from bnp.solver.runtime.run import Run
from bnp.solver.scheduling.scheduler import Scheduler, Search


class ClusterScheduler(Scheduler):
    """Once a slot is ready, this machine bounds the root and begins the passes, and the slots do the rest."""

    def __init__(self, run: Run, *, cluster: Backend, warn: Callable[[str], None]) -> None:
        super().__init__(run)
        self._dispatcher = Dispatcher(run, cluster, warn)
        self.new_search = functools.partial(SharedSearch, self._dispatcher)

    @property
    def has_cluster(self) -> bool:
        return self._dispatcher.ready_slots > 0

    @contextmanager
    def running(self) -> Iterator[None]:
        thread = threading.Thread(target=self._dispatcher.serve, daemon=True)
        thread.start()
        try:
            with super().running():
                yield
        finally:
            thread.join()

    def steps(self, search: Search, report: Callable[[], None] = lambda: None) -> Iterator[None]:
        try:
            yield from super().steps(search, report)
        finally:
            self._dispatcher.withdraw()

    def _wait(self) -> None:
        """Only a reply can bring something new to do."""
        if not self.has_cluster:
            super()._wait()
        elif self._dispatcher.news.wait(0.05):
            self._dispatcher.news.clear()
