"""How soon a first run answers: `python -m bnp solve` as a whole process, with an empty cache of kernels."""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

_SMALL = Path(__file__).parents[1] / "instances" / "small" / "instance.toml"


def time_solve(instance: Path, cache: Path, options: list[str]) -> str:
    """Watch the file that the solve saves at each improvement, and say when it held what."""
    events: list[str] = []
    seen: tuple[object, object] = ("unknown", None)
    with tempfile.TemporaryDirectory() as folder:
        output = Path(folder) / "solution.json"
        command = [sys.executable, "-m", "bnp", "solve", str(instance), "--quiet", "-o", str(output), *options]
        before, started = os.times(), time.monotonic()
        environment = os.environ | {"BNP_CACHE_DIR": str(cache)}
        with subprocess.Popen(command, env=environment, stdout=subprocess.DEVNULL) as process:
            has_ended = False
            while not has_ended:
                time.sleep(0.05)
                has_ended = process.poll() is not None
                saved = json.loads(output.read_text()) if output.exists() else {"status": "unknown"}
                if (now := (saved["status"], saved.get("cost"))) != seen:
                    seen = now
                    events.append(f"  {time.monotonic() - started:5.1f} s  {now[0]}, cost {now[1]}")
    after = os.times()
    processor = after.children_user + after.children_system - before.children_user - before.children_system
    ending = f"  {time.monotonic() - started:5.1f} s  exit code {process.returncode}, {processor:.1f} s of CPU"
    return "\n".join([*events, ending])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, epilog="Other options are passed on to bnp solve.")
    parser.add_argument("--instance", type=Path, default=_SMALL, help="default: that of the README's first command")
    arguments, options = parser.parse_known_args()
    with tempfile.TemporaryDirectory() as cache:
        for name in ("First run", "Second run"):
            print(f"{name}\n{time_solve(arguments.instance, Path(cache), options)}", flush=True)


if __name__ == "__main__":
    main()
