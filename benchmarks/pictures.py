"""Make the pictures of the two reports in docs/: `./run python -m benchmarks.pictures`. It needs Chromium."""

import argparse
import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import bnp
from bnp.report.html import render

ROOT = Path(__file__).parents[1]
WIDTH, HEIGHT, RUN_HEIGHT = 1100, 1105, 1310
"""The window in pixels, which ends below the drawing of the network, or below the first charts of a run."""
_QUIET = ("--disable-background-networking", "--disable-component-update", "--disable-sync", "--no-first-run")


def screenshot(browser: str, page: str, output: Path, height: int = HEIGHT) -> None:
    """Save the top of an HTML page as a PNG file."""
    with tempfile.TemporaryDirectory() as name:
        source, shot = Path(name, "page.html"), Path(name, "page.png")
        source.write_text(page, encoding="utf-8")
        command = [browser, "--headless", "--disable-gpu", "--hide-scrollbars", *_QUIET, f"--user-data-dir={name}"]
        if hasattr(os, "geteuid") and os.geteuid() == 0:
            command.append("--no-sandbox")  # Chromium does not start as root without it
        command += [f"--window-size={WIDTH},{height}", f"--screenshot={shot}", source.as_uri()]
        subprocess.run(command, capture_output=True, timeout=120, check=True)
        shutil.copyfile(shot, output)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("-o", "--output", type=Path, default=ROOT / "docs", help="the folder to write to")
    output = parser.parse_args().output
    browser = shutil.which("chromium") or shutil.which("google-chrome")
    if browser is None:
        sys.exit("error: neither chromium nor google-chrome is on the PATH. Install one of them.")
    factory = bnp.read(ROOT / "instances" / "factory.toml")
    screenshot(browser, render(factory, bnp.solve(factory)), output / "report.png")
    with tempfile.TemporaryDirectory() as folder:
        bnp.simulate(ROOT / "instances" / "town" / "scenario.toml", folder, time_limit=0.25)
        page = Path(folder, "report.html").read_text(encoding="utf-8")
    midway = re.sub(r'(id="slider"[^>]*value=)"0"', r'\1"33"', page)
    screenshot(browser, midway, output / "simulation.png", RUN_HEIGHT)
    print(f"Wrote report.png and simulation.png in {output}.")


if __name__ == "__main__":
    main()
