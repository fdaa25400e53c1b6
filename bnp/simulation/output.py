"""The files of a run. The two logs are written step by step, so that even SIGKILL leaves the steps so far."""

import json
import os
from collections.abc import Sequence
from dataclasses import asdict, astuple, fields
from pathlib import Path

from bnp.errors import InputError
from bnp.formats.results import changes_table
from bnp.io.files import check_writable, write_atomic, writing
from bnp.simulation.figures import StepFigures, Totals
from bnp.simulation.outcome import StepOutcome

STEPS, CHANGES, SUMMARY, REPORT = FILES = ("steps.csv", "changes.jsonl", "summary.json", "report.html")


class RunFolder:
    """Refuses at once a folder that cannot be written. An earlier run's files last until the first step is done."""

    def __init__(self, path: Path, inputs: Sequence[Path]) -> None:
        self._path, self._started = path, False
        if path.exists() and not path.is_dir():
            raise InputError(f"{path}: this is a file, but the output is a folder. Choose another name")
        try:
            path.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"{path}: cannot make this folder: {(error.strerror or str(error)).lower()}") from None
        for file in (path / name for name in FILES):
            if file.exists() and any(each.exists() and os.path.samefile(each, file) for each in inputs):
                raise InputError(f"{file}: the output would replace this input file. Choose another folder")
            check_writable(file)

    def log(self, outcome: StepOutcome) -> None:
        """No cell of steps.csv holds a user's text, so none needs quotes."""
        if not self._started:
            self._start()
        step = outcome.step
        entry: dict[str, object] = {"step": step.step, "time": step.time, **changes_table(outcome.changes)}
        entry |= {"rejected": outcome.rejected, "dropped": outcome.dropped}
        if outcome.result.reason:
            entry["reason"] = outcome.result.reason
        self._append(CHANGES, json.dumps(entry, ensure_ascii=True))
        self._append(STEPS, ",".join("" if cell is None else str(cell) for cell in astuple(step)))

    def finish(self, totals: Totals, page: str) -> None:
        write_atomic(self._path / SUMMARY, totals_json(totals))
        write_atomic(self._path / REPORT, page)

    def _start(self) -> None:
        for name in (SUMMARY, REPORT):
            with writing(self._path / name) as file:
                if file.is_file():
                    file.unlink()
        write_atomic(self._path / STEPS, ",".join(column.name for column in fields(StepFigures)) + "\n")
        write_atomic(self._path / CHANGES, "")
        self._started = True

    def _append(self, name: str, line: str) -> None:
        with writing(self._path / name) as path, open(path, "a", encoding="utf-8", newline="\n") as file:
            file.write(f"{line}\n")


def totals_json(totals: Totals) -> str:
    return json.dumps(asdict(totals), indent=2) + "\n"
