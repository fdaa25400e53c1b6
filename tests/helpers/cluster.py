"""A cluster within this process, on which everything that can go wrong does."""

import functools
import pickle
import random
import threading
import time
from collections import Counter
from contextlib import contextmanager

import pytest

from bnp.options import Options
from bnp.solver.api import supervise
from bnp.solver.distributed.cluster import Refused
from bnp.solver.distributed.jobs import Improve, Prepare
from bnp.solver.distributed.remote import RemoteSolver
from bnp.solver.distributed.scheduler import ClusterScheduler
from bnp.solver.methods import run_method
from tests.helpers.cli import wait_until
from tests.helpers.solving import tune


def weaken_bounds(monkeypatch):
    """Cut every ascent short, so that small instances need a tree."""
    tune(monkeypatch, root_steps=3, node_steps=3, largest_application=0)


def begin_with_ready_slots(monkeypatch, count):
    """Hold each solve back until so many slots are ready. It would be over long before."""
    running = ClusterScheduler.running

    @contextmanager
    def patiently(scheduler):
        with running(scheduler):
            wait_until(lambda: scheduler.run.statistics.counts["racers"] >= count)
            yield

    monkeypatch.setattr(ClusterScheduler, "running", patiently)


def solve_on(cluster, instance, **options):
    new_scheduler = functools.partial(ClusterScheduler, cluster=cluster, warn=pytest.fail)
    method, options = functools.partial(run_method, new_scheduler=new_scheduler), Options(time_limit=600, **options)
    return supervise(instance, options, lambda _: None, threading.Event(), time.monotonic(), 0, method)


class UnreliableCluster:
    """Runs jobs when it is polled, in any order. With the chance `trouble`, one of the `MISHAPS` befalls a job."""

    MISHAPS = ("dies", "dies before replying", "restarts", "replies twice", "runs twice", "replies late")

    def __init__(self, seed, size=3, trouble=0.3):
        self._random, self._size, self._trouble = random.Random(seed), size, trouble
        self.slots = {f"slot {number}": RemoteSolver() for number in range(size)}
        self.jobs, self._late, self._joined = [], [], size
        self.seen, self.streams = Counter(), set()

    def submit(self, slot, ticket, job):
        self.jobs.append((slot, ticket, pickle.dumps(job)))
        self.seen[type(job).__name__] += 1
        if isinstance(job, Prepare):
            self.streams.add(job.stream)
        elif isinstance(job, Improve):
            self.seen["with an incumbent"] += job.incumbent is not None
        elif job.blueprint is not None and job.blueprint.problem is not None:
            self.seen["part" if job.blueprint.problem.arrays.cost.any() else "without costs"] += 1

    def poll(self, seconds):
        rng, replies = self._random, []
        if len(self.slots) < self._size and rng.random() < 0.3:
            self.slots[f"slot {self._joined}"] = RemoteSolver()
            self._joined += 1
        if self._late and rng.random() < 0.3:
            replies.append(self._late.pop(0))
        if self.jobs:
            replies += self._run(*self.jobs.pop(rng.randrange(len(self.jobs))))
        else:
            time.sleep(min(seconds, 0.001))
        return [(ticket, pickle.loads(reply)) for ticket, reply in replies]

    def _run(self, slot, ticket, job):
        mishap = self._random.choice(self.MISHAPS) if self._random.random() < self._trouble else None
        self.seen[mishap] += 1
        if slot not in self.slots or mishap == "dies":
            self.slots.pop(slot, None)
            return []
        if mishap == "restarts":
            self.slots[slot] = RemoteSolver()
        try:
            reply = ticket, pickle.dumps(self.slots[slot].run(pickle.loads(job)))
        except Exception as error:
            reply = ticket, pickle.dumps(Refused(str(error)))
        if mishap == "runs twice":
            self.jobs.append((slot, ticket, job))
        if mishap == "dies before replying":
            del self.slots[slot]
        if mishap in ("dies before replying", "replies twice", "replies late"):
            self._late.append(reply)
        return [] if mishap in ("dies before replying", "replies late") else [reply]
