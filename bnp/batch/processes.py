"""A pool of local processes that outlives the death of any one of them.

The standard library's pools do not: one killed worker breaks or hangs them all, and theirs outlive a killed parent.
"""

import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from multiprocessing.connection import Connection

from bnp.batch.run_task import RunTask, run_scenario
from bnp.batch.task import Failure, Pool, Task, run_task
from bnp.model.result import Progress, Result


class ProcessPool(Pool):
    """Starts workers as they are needed, and reuses them, since loading the solver takes about a second."""

    def __init__(self, jobs: int) -> None:
        super().__init__()
        self._jobs = jobs
        self._workers: list[_WorkerProcess] = []

    @property
    def slots(self) -> int:
        return self._jobs

    def submit(self, key: int, task: Task | RunTask) -> None:
        self._workers = [worker for worker in self._workers if worker.busy or worker.process.is_alive()]
        worker = next((worker for worker in self._workers if not worker.busy), None)
        if worker is None:
            worker = _WorkerProcess()
            self._workers.append(worker)
        worker.busy = True
        threading.Thread(target=self._attend, args=(worker, key, task), daemon=True).start()

    def stop(self) -> None:
        for worker in self._workers:
            with suppress(OSError):
                worker.control.send_bytes(b"stop")

    def close(self) -> None:
        for worker in self._workers:
            worker.process.kill()
        for worker in self._workers:
            worker.process.join(0.5)

    def _attend(self, worker: "_WorkerProcess", key: int, task: Task | RunTask) -> None:
        """Hand over a task and pass on its reports, in a thread, so that the worker never waits for the batch."""
        outcome: Result | Failure
        try:
            worker.pipe.send(task)
            while isinstance(message := worker.pipe.recv(), Progress):
                self._inbox.put((key, message))
            outcome, reusable = message
        except (EOFError, OSError):
            worker.process.join(1)
            outcome, reusable = Failure(_cause_of_death(worker.process.exitcode)), False
        except Exception as error:
            outcome, reusable = Failure.of(error), False
        if not reusable:
            worker.process.kill()
            worker.process.join()
        worker.busy = False
        self._inbox.put((key, outcome))


class _WorkerProcess:
    def __init__(self) -> None:
        context = multiprocessing.get_context("spawn")  # a fork would copy the locks of this process's threads
        self.busy = False
        self.pipe, far_pipe = context.Pipe()
        far_control, self.control = context.Pipe(duplex=False)
        self.process = context.Process(target=_serve, args=(far_pipe, far_control), daemon=True)
        with _ctrl_c_ignored():
            self.process.start()
        far_pipe.close()
        far_control.close()


@contextmanager
def _ctrl_c_ignored() -> Iterator[None]:
    """A process started in here ignores Ctrl-C from its first instruction. The parent tells it when to stop."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, before)


def _cause_of_death(code: int | None) -> str:
    if code is None or -code not in signal.valid_signals():  # Windows has few signals, and no SIGKILL
        return f"the process solving it ended without a result (exit status {code})."
    hint = " It may have run out of memory: try fewer --jobs." if -code == getattr(signal, "SIGKILL", None) else ""
    return f"the process solving it was killed by signal {-code} ({signal.strsignal(-code)}).{hint}"


def _serve(pipe: Connection, control: Connection) -> None:
    """Be a worker: solve one task after another."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    stop = threading.Event()
    threading.Thread(target=_obey, args=(control, stop), daemon=True).start()
    own_threads = set(threading.enumerate())
    with suppress(EOFError, OSError):
        while True:
            task = pipe.recv()
            if isinstance(task, RunTask):
                outcome = run_scenario(task, pipe.send, stop)
            else:
                outcome = run_task(task, pipe.send, stop)
            del task  # an instance may take gigabytes
            # A solver thread that is stuck in C code would take a core from the next instance.
            pipe.send((outcome, _all_end(set(threading.enumerate()) - own_threads, seconds=0.2)))
    os._exit(0)


def _all_end(threads: set[threading.Thread], seconds: float) -> bool:
    deadline = time.monotonic() + seconds
    while any(thread.is_alive() for thread in threads):
        if time.monotonic() > deadline:
            return False
        time.sleep(0.01)
    return True


def _obey(control: Connection, stop: threading.Event) -> None:
    """Stop solving when told to, and exit when the pipe closes, which it does however the parent dies."""
    with suppress(EOFError, OSError):
        while control.recv_bytes():
            stop.set()
    stop.set()
    time.sleep(0.5)  # lets a first-time compilation end the processes that it started
    os._exit(1)
