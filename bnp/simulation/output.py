"""The files of a run. The two logs are written step by step, so that even SIGKILL leaves the steps so far."""

import json
import os
import shutil
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict, astuple, fields
from pathlib import Path

from bnp.errors import InputError
from bnp.formats.results import changes_table
from bnp.io.files import check_writable, write_atomic, writing
from bnp.io.notices import warn
from bnp.simulation.figures import StepFigures, Totals
from bnp.simulation.outcome import StepOutcome

STEPS, CHANGES, SUMMARY, REPORT = FILES = ("steps.csv", "changes.jsonl", "summary.json", "report.html")
EARLIER_RUN = "earlier-run"
"""The subfolder that keeps the run which the latest one has replaced."""


class RunFolder:
    """Refuses at once a folder that cannot be written.

    An earlier run's files stay until the first step is done. Then they move to EARLIER_RUN, unless `overwrite`.
    """

    def __init__(self, path: Path, inputs: Sequence[Path], *, overwrite: bool = False) -> None:
        self._path, self._overwrite, self._started = path, overwrite, False
        if path.exists() and not path.is_dir():
            raise InputError(f"{path}: this is a file, but the output is a folder. Choose another name")
        try:
            path.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"{path}: cannot make this folder: {(error.strerror or str(error)).lower()}") from None
        for name in FILES:
            for file in (path / name, path / EARLIER_RUN / name):
                if file.exists() and any(each.exists() and os.path.samefile(each, file) for each in inputs):
                    raise InputError(f"{file}: the output would replace this input file. Choose another folder")
            check_writable(path / name)

    def log(self, outcome: StepOutcome) -> None:
        """No cell of steps.csv holds a user's text, so none needs quotes."""
        if not self._started:
            self._start()
        step = outcome.step
        entry: dict[str, object] = {"step": step.step, "time": step.time, **changes_table(outcome.changes)}
        entry |= {"rejected": outcome.rejected, "dropped": outcome.dropped}
        if outcome.result.reason:
            entry["reason"] = outcome.result.reason
        row = ",".join("" if cell is None else str(cell) for cell in astuple(step))
        self._append({CHANGES: json.dumps(entry, ensure_ascii=True), STEPS: row})

    def finish(self, totals: Totals, page: str) -> None:
        write_atomic(self._path / SUMMARY, totals_json(totals))
        write_atomic(self._path / REPORT, page)

    def _start(self) -> None:
        if not self._overwrite and any((self._path / name).is_file() for name in FILES):
            self._keep_earlier_run()
        for name in (SUMMARY, REPORT):
            with writing(self._path / name) as file:
                if file.is_file():
                    file.unlink()
        write_atomic(self._path / STEPS, ",".join(column.name for column in fields(StepFigures)) + "\n")
        write_atomic(self._path / CHANGES, "")
        self._started = True

    def _keep_earlier_run(self) -> None:
        """Moving needs no space on the disk. A link is copied instead, since the new run is written through it."""
        kept = self._path / EARLIER_RUN
        replaces_another = any((kept / name).exists() for name in FILES)
        for name in FILES:
            with writing(kept / name) as target:
                kept.mkdir(exist_ok=True)
                target.unlink(missing_ok=True)
                if (file := self._path / name).is_file():
                    (shutil.copyfile if file.is_symlink() else os.replace)(file, target)
        warn(
            f"{self._path} held an earlier run, which was moved to {kept}"
            + " and replaces the one that was there" * replaces_another
            + ". To keep no earlier run, use --overwrite"
        )

    def _append(self, lines: dict[str, str]) -> None:
        """Add a line to each log, or to none: where one fails, as on a full disk, all are cut back."""
        sizes = {}
        try:
            for name, line in lines.items():
                with writing(self._path / name) as path, open(path, "ab") as file:
                    sizes[path] = os.fstat(file.fileno()).st_size
                    file.write(f"{line}\n".encode())
        except BaseException:
            for path, size in sizes.items():
                with suppress(OSError):
                    os.truncate(path, size)
            raise


def totals_json(totals: Totals) -> str:
    return json.dumps(asdict(totals), indent=2) + "\n"
