"""Headless Chromium, driven over the DevTools protocol on a pair of pipes. It opens local files only."""

import atexit
import json
import os
import select
import shutil
import subprocess
import sys
import tempfile
from contextlib import ExitStack
from functools import cache
from pathlib import Path

import pytest

_FLAGS = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking --disable-sync "
    "--disable-component-update --disable-features=BackForwardCache --remote-debugging-pipe"
)
_KEY_CODES = {"Tab": 9, "ArrowRight": 39, "ArrowDown": 40}
_LOADED = "new Promise((done) => setTimeout(() => setTimeout(done)))"


def desktop_tab():
    """Return the one tab that all tests of this process share, since starting a browser takes seconds."""
    tab = _started()
    tab.resize(1280, 720)
    return tab


@cache
def _started():
    program = next(filter(None, map(shutil.which, ("chromium", "google-chrome"))), None)
    if program is None or sys.platform == "win32":
        pytest.skip("install Chromium, on Linux or macOS, to test the report's script")
    atexit.register((at_exit := ExitStack()).close)
    folder = Path(at_exit.enter_context(tempfile.TemporaryDirectory(ignore_cleanup_errors=True)))
    command = [program, *_FLAGS.split(), f"--user-data-dir={folder / 'profile'}"]
    if os.geteuid() == 0:
        command.append("--no-sandbox")  # Chromium does not start as root without it
    on_3_and_4 = ["sh", "-c", 'exec "$@" 3<&0 4>&1 </dev/null >/dev/null', "sh", *command]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    process = at_exit.enter_context(subprocess.Popen(on_3_and_4, bufsize=0, **pipes))
    at_exit.callback(process.terminate)
    return Tab(process, folder)


class Tab:
    def __init__(self, process, folder):
        self._process, self._folder, self._unread, self._sent = process, folder, b"", 0
        self._session, self._loads = {}, 0
        target = self.send("Target.createTarget", url="about:blank")
        self._session = self.send("Target.attachToTarget", flatten=True, **target)
        self.send("Page.enable")

    def send(self, method, **parameters):
        self._sent += 1
        message = {"id": self._sent, "method": method, "params": parameters, **self._session}
        self._process.stdin.write(json.dumps(message).encode() + b"\0")
        while (answer := self._receive()).get("id") != self._sent:
            pass
        assert "error" not in answer, answer
        return answer["result"]

    def _receive(self):
        while b"\0" not in self._unread:
            assert select.select([self._process.stdout], [], [], 120)[0], "Chromium does not answer"
            data = self._process.stdout.read(2**20)
            assert data, "Chromium has ended"
            self._unread += data
        line, _, self._unread = self._unread.partition(b"\0")
        message = json.loads(line)
        self._loads += message.get("method") == "Page.loadEventFired"
        return message

    def run(self, script):
        """Return the value of a script's last statement."""
        answer = self.send("Runtime.evaluate", expression=script, returnByValue=True, awaitPromise=True)
        assert "exceptionDetails" not in answer, answer["exceptionDetails"]
        return answer["result"].get("value")

    def _navigate(self, method, **parameters):
        self.run("0")
        loads = self._loads
        self.send(method, **parameters)
        while self._loads == loads:
            self._receive()
        self.run(_LOADED)

    def open(self, page):
        """Each page gets a file of its own, so that the browser restores no controls of an earlier one."""
        file = self._folder / f"{self._sent}.html"
        file.write_text(page, encoding="utf-8")
        self._navigate("Page.navigate", url=file.as_uri())

    def leave_and_go_back(self):
        self.open("<p>Another page</p>")
        history = self.send("Page.getNavigationHistory")
        self._navigate("Page.navigateToHistoryEntry", entryId=history["entries"][history["currentIndex"] - 1]["id"])

    def choose(self, selector, value):
        """Set a control to a value, or to the option with this text."""
        self.run(f"""{{
            const control = document.querySelector({json.dumps(selector)}), value = {json.dumps(value)};
            control.value = [...(control.options ?? [])].find((option) => option.text === value)?.value ?? value;
            for (const kind of ["input", "change"]) control.dispatchEvent(new Event(kind, {{ bubbles: true }}));
        }}""")

    def press(self, key):
        code = {"windowsVirtualKeyCode": _KEY_CODES[key]} if key in _KEY_CODES else {}
        for kind in ("keyDown", "keyUp"):
            self.send("Input.dispatchKeyEvent", type=kind, key=key, **code)

    def resize(self, width, height, *, touch=False):
        self.send("Emulation.setDeviceMetricsOverride", width=width, height=height, deviceScaleFactor=1, mobile=touch)
        self.send("Emulation.setTouchEmulationEnabled", enabled=touch)
