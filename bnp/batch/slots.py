"""The worker threads of a Dask cluster, as the slots of a shared search.

Each job is a Dask task that is tied to its slot's worker, where a `RemoteSolver` lives on between jobs. So Dask
never moves a job to another worker: the dispatcher does, when it sees that a slot has gone.
"""

import functools
import hashlib
import pickle
import queue
import threading
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from bnp.batch.dask_client import SAME_VERSION, DaskClient
from bnp.batch.task import Failure
from bnp.solver.distributed.cluster import Lost, Refused

if TYPE_CHECKING:
    from bnp.solver.distributed.remote import RemoteSolver

_MEMORY_SECONDS = 30.0
"""A worker forgets a slot that has had no job for this long. A client that is killed cannot tell it to."""


class DaskSlots:
    """A shared search's `Backend`. A slot is named by its worker's address and a number."""

    def __init__(self, client: DaskClient) -> None:
        self._client = client
        self._replies: queue.SimpleQueue[tuple[int, object]] = queue.SimpleQueue()

    @property
    def slots(self) -> list[str]:
        return [f"{worker}/{number}" for worker, threads in self._client.workers.items() for number in range(threads)]

    def submit(self, slot: str, ticket: int, job: object) -> None:
        arguments = (source_digest(), f"{self._client.name}-{slot}", pickle.dumps(job, pickle.HIGHEST_PROTOCOL))
        worker, then = slot.rpartition("/")[0], functools.partial(self._reply, ticket)
        self._client.call(ticket, run_job, *arguments, worker=worker, then=then)

    def poll(self, seconds: float) -> list[tuple[int, object]]:
        replies = []
        with suppress(queue.Empty):
            replies.append(self._replies.get(timeout=seconds))
            while True:
                replies.append(self._replies.get_nowait())
        return replies

    def _reply(self, ticket: int, answer: bytes | Failure | None) -> None:
        if isinstance(answer, bytes):
            self._replies.put((ticket, pickle.loads(answer)))
        else:
            self._replies.put((ticket, Lost() if answer is None else Refused(answer.message)))


@functools.cache
def source_digest() -> str:
    """Digest bnp's source. A search node means the same only to the same code, whatever its version number."""
    sources = sorted(path.read_text(encoding="utf-8") for path in Path(__file__).parents[1].rglob("*.py"))
    return hashlib.sha256("\0".join(sources).encode()).hexdigest()


_solvers: dict[str, tuple["RemoteSolver", threading.Timer]] = {}
"""On a worker: each slot's solver while it has no job, and the timer that will drop it."""


def run_job(digest: str, slot: str, payload: bytes) -> bytes:
    """Run one job on a Dask worker, and return the reply."""
    if digest != source_digest():
        return pickle.dumps(Refused(f"it has another version of bnp. {SAME_VERSION}"))
    from bnp.solver.distributed.remote import RemoteSolver

    solver, timer = _solvers.pop(slot, None) or (RemoteSolver(), None)
    if timer is not None:
        timer.cancel()
    reply = solver.run(pickle.loads(payload))
    timer = threading.Timer(_MEMORY_SECONDS, _solvers.pop, (slot, None))
    timer.daemon = True
    _solvers[slot] = solver, timer
    timer.start()
    return pickle.dumps(reply, pickle.HIGHEST_PROTOCOL)
