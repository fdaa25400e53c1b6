"""The one connection to a Dask scheduler. A batch's pool and a shared search's slots are both built on it."""

import asyncio
import importlib.util
import logging
import threading
import uuid
import warnings
from collections.abc import Callable
from concurrent.futures import CancelledError
from contextlib import suppress
from typing import Any

from bnp.batch.task import Failure
from bnp.errors import InputError

CONNECT_SECONDS = 10.0
SAME_VERSION = "Install one version on the scheduler and every worker."
_POLL_SECONDS = 0.1
"""How often the scheduler is asked for its workers and for messages."""


class DaskClient:
    """One thread makes every call to Dask, so that a slow or lost scheduler cannot hold up Ctrl-C or a time limit.

    No method waits for it, and the callbacks run in it.
    """

    def __init__(self, address: str, on_message: Callable[[bytes], None] | None = None) -> None:
        """`on_message` gets what tasks put into the scheduler's queue `name`. That survives the worker that sent it."""
        if importlib.util.find_spec("distributed") is None:
            raise InputError(
                "option --scheduler: Dask is not installed. Install it with: python -m pip install distributed"
            )
        self.address, self.name, self._on_message = address, f"bnp-{uuid.uuid4().hex}", on_message
        self.workers: dict[str, int] = {}
        """The threads of each worker, by its address."""
        self.answered = threading.Event()
        """Set once the scheduler has answered, or there is a `problem`."""
        self.problem: str | None = None
        """Why the scheduler could not be reached at the start."""
        self._has_failed = False
        self._client: Any = None
        self._queue: Any = None
        self._calls: dict[asyncio.Task[None], str | None] = {}
        """Those under way, with the worker that each is tied to."""
        self._closing, self._receiving = asyncio.Event(), asyncio.Lock()
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=lambda: self._loop.run_until_complete(self._run()), daemon=True)
        self._thread.start()

    @property
    def is_lost(self) -> bool:
        """Tell whether a scheduler that had answered has gone."""
        return self._has_failed or (self._client is not None and self._client.status != "running")

    def call(
        self,
        key: int,
        function: Callable[..., bytes | None],
        *arguments: str | int | bytes,
        worker: str | None = None,
        then: Callable[[bytes | Failure | None], None],
    ) -> None:
        """Run a function on the cluster, and pass `then` its answer, after all messages that it has sent.

        None stands for a call that was lost or cancelled. One that is tied to a `worker` is lost with it, and Dask runs
        any other again. Large arguments travel as bytes, so that neither Dask nor the scheduler walks through them.
        """

        async def exchange() -> None:
            answer: bytes | Failure | None = None
            try:
                future = self._client.submit(function, *arguments, key=f"{self.name}-{key}", workers=worker)
                answer = await future
            except Exception as error:
                answer = _failure(error, is_tied=worker is not None)
            finally:
                with suppress(Exception):
                    await self._receive()
                then(answer)

        def start() -> None:
            task = self._loop.create_task(exchange())
            self._calls[task] = worker
            task.add_done_callback(self._calls.pop)

        self._loop.call_soon_threadsafe(start)

    def cancel(self) -> None:
        """Cancel all calls so far. Their messages still arrive."""
        self._loop.call_soon_threadsafe(self._cancel)

    def close(self) -> None:
        self._loop.call_soon_threadsafe(self._closing.set)
        self._thread.join(0.3)  # the scheduler also cancels the tasks of a client that has just gone

    async def _run(self) -> None:
        try:
            await self._connect()
        except Exception as error:
            self.problem = (
                f"option --scheduler: cannot connect to {self.address}: {str(error).rstrip('.')}. "
                "Give the address that `dask scheduler` printed, such as tcp://127.0.0.1:8786."
            )
            return
        finally:
            self.answered.set()
        try:
            while not self._closing.is_set():
                with suppress(TimeoutError):
                    await asyncio.wait_for(self._closing.wait(), _POLL_SECONDS)
                await self._call_roll()
                await self._receive()
        except Exception:
            self._has_failed = True
        self.workers = {}
        self._cancel()
        with suppress(Exception):
            if self._queue is not None:
                self._queue.close()
            await self._client.close(timeout=2)

    async def _connect(self) -> None:
        from distributed import Client, Queue

        if not self.address.strip():  # Dask would start a cluster of its own
            raise ValueError("the address is empty")
        for name in ("distributed", "distributed.client"):  # their logs repeat what bnp reports
            logging.getLogger(name).setLevel(logging.CRITICAL)
        warnings.filterwarnings("ignore", message="Sending large graph")
        self._client = await Client(self.address, timeout=CONNECT_SECONDS, set_as_default=False, asynchronous=True)
        if self._on_message is not None:
            self._queue = await Queue(self.name, client=self._client)
        await self._call_roll()

    async def _call_roll(self) -> None:
        if self.is_lost:
            raise ConnectionError("the connection is closed")
        self.workers = await self._client.nthreads()
        for task, worker in self._calls.items():
            if worker is not None and worker not in self.workers:
                task.cancel()

    async def _receive(self) -> None:
        if self._on_message is not None and not self.is_lost:
            async with self._receiving:  # so that messages keep their order
                for message in await self._queue.get(batch=True):
                    self._on_message(message)

    def _cancel(self) -> None:
        for task in self._calls:
            task.cancel()


def _failure(error: Exception, *, is_tied: bool) -> Failure | None:
    """Explain the error that a call ended with. Return None if it only says that a worker or the scheduler has gone."""
    from distributed import KilledWorker

    if isinstance(error, CancelledError | ConnectionError) or (is_tied and isinstance(error, KilledWorker)):
        return None
    if isinstance(error, ImportError) or "deserializ" in str(error):
        return Failure(f"the cluster cannot load bnp. {SAME_VERSION} ({error})")
    return Failure.of(error)
