"""What becomes of a remote solve's reports, on a pool that replays them."""

import threading

import pytest

import bnp
from bnp.batch.remote import solve_remotely
from bnp.batch.task import Failure, Pool
from bnp.errors import InputError, SolverError
from bnp.model import Progress, Result
from bnp.options import Options
from tests.helpers.cli import write_instance

CHEAP = Progress(phase="searching", cost=1, bound=0.5, placement={"app": {"s": "cheap"}})
DEAR = Progress(phase="searching", cost=5, bound=0.5, placement={"app": {"s": "dear"}})


class Replay(Pool):
    slots = 2

    def __init__(self, reports):
        super().__init__()
        self.reports = list(reports)

    def poll(self, seconds=0.1):
        if not self.reports:
            return super().poll(0.01)
        if isinstance(self.reports[0], Exception):
            raise self.reports[0]
        return [(0, self.reports.pop(0))]

    submit = stop = close = lambda *_: None


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.setattr("bnp.batch.remote.GRACE_SECONDS", 0)
    instance = bnp.read(write_instance(tmp_path / "i.json"))

    def run(*reports, **options):
        options = Options(method="compact", **options)
        return solve_remotely(instance, options, Replay(reports), progress=print, warn=print, stop=threading.Event())

    return run


def test_the_workers_result_is_returned(run):
    result = run(Result(status="infeasible", reason="No room."))
    assert (result.status, result.reason, result.counts["racers"]) == ("infeasible", "No room.", 1)


def test_the_time_limit_ends_a_silent_solve(run):
    result = run(time_limit=0.05)
    assert (result.status, result.finished) == ("unknown", False)


def test_a_lost_scheduler_keeps_the_best_that_it_delivered(run, capsys):
    result = run(CHEAP, DEAR, InputError("lost the scheduler"))
    assert (result.status, result.cost, result.bound, result.finished) == ("feasible", 1, 0.5, False)
    assert "lost the scheduler" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("report", "message"),
    [
        (Progress(phase="", cost=0, placement={"app": {"s": "nowhere"}}), "not valid"),
        (Progress(phase="", cost=1, placement=DEAR.placement), "its cost differs"),
        (Failure("broken"), "broken"),
    ],
)
def test_a_false_placement_or_a_failure_is_a_fault(run, report, message):
    with pytest.raises(SolverError, match=message):
        run(report)
