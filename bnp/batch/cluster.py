"""A pool on a Dask cluster.

Instances travel with their tasks, so no file system is shared. Reports come back through a queue that lives on
the scheduler, so a result survives the worker that made it. Dask runs the task of a lost worker again.
"""

import functools
import pickle
import threading
import time
from typing import Any

from bnp.batch.dask_client import DaskClient
from bnp.batch.task import Failure, Pool, Report, Task, run_task
from bnp.errors import InputError
from bnp.model.result import Progress


class ClusterPool(Pool):
    def __init__(self, address: str) -> None:
        super().__init__()
        self._running: set[int] = set()
        self._is_stopping = False
        self._client = DaskClient(address, on_message=self._pass_on)

    @property
    def slots(self) -> int:
        return sum(self._client.workers.values())

    def submit(self, key: int, task: Task) -> None:
        self._running.add(key)
        arguments = (self._client.name, key, pickle.dumps(task))
        self._client.call(key, solve_on_worker, *arguments, then=functools.partial(self._end, key))

    def poll(self, seconds: float = 0.1) -> list[tuple[int, Report]]:
        """Raise InputError, once every report is handed over, if the scheduler cannot be reached."""
        client = self._client
        problem = f"option --scheduler: lost the scheduler at {client.address}." if client.is_lost else None
        problem = client.problem or problem
        reports = super().poll(seconds)
        if problem and not reports:
            raise InputError(problem)
        return reports

    def stop(self) -> None:
        self._is_stopping = True
        self._client.cancel()

    def close(self) -> None:
        self._client.close()

    def _pass_on(self, message: bytes) -> None:
        """Drop the reports of a task that has already ended, and that Dask ran a second time."""
        key, report = pickle.loads(message)
        if key in self._running:
            if not isinstance(report, Progress):
                self._running.remove(key)
            self._inbox.put((key, report))

    def _end(self, key: int, answer: bytes | Failure | None) -> None:
        """Speak for a task that has ended without a last report."""
        if key in self._running and not self._is_stopping and not self._client.is_lost:
            self._running.remove(key)
            dropped = Failure("the cluster dropped the task without a result.")
            self._inbox.put((key, answer if isinstance(answer, Failure) else dropped))


def solve_on_worker(name: str, key: int, payload: bytes) -> None:
    """Run one task on a Dask worker, and put its reports in the queue `name`."""
    from distributed import Queue, get_client, get_worker

    worker = get_worker()
    stop = threading.Event()
    threading.Thread(target=_stop_when_cancelled, args=(worker, worker.get_current_task(), stop), daemon=True).start()
    try:
        channel = Queue(name, client=get_client())
        try:
            outcome = run_task(pickle.loads(payload), lambda report: channel.put(pickle.dumps((key, report))), stop)
            channel.put(pickle.dumps((key, outcome)))
        finally:
            channel.close()
    finally:
        stop.set()


def _stop_when_cancelled(worker: Any, task_key: str, stop: threading.Event) -> None:
    """Dask only marks a running task as cancelled, also when its client is killed. The task has to look."""
    while not stop.is_set():
        state = worker.state.tasks.get(task_key)
        if state is None or state.state == "cancelled":
            stop.set()
        time.sleep(0.05)
