"""A pool of threads in this process. It starts at once, but only the solver's kernels run side by side."""

import threading

from bnp.batch.task import Pool, Task, run_task


class ThreadPool(Pool):
    def __init__(self, jobs: int) -> None:
        super().__init__()
        self._jobs, self._stop = jobs, threading.Event()

    @property
    def slots(self) -> int:
        return self._jobs

    def submit(self, key: int, task: Task) -> None:
        def solve() -> None:
            self._inbox.put((key, run_task(task, lambda progress: self._inbox.put((key, progress)), self._stop)))

        threading.Thread(target=solve, daemon=True).start()

    def stop(self) -> None:
        self._stop.set()

    close = stop
