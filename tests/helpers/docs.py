"""Reading the pages of the docs, and following a tutorial as a reader would."""

import re
from pathlib import Path

ROOT = Path(__file__).parents[2]
FENCE = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
TUTORIALS = {
    "docs/tutorial-cluster.md": {"cluster.yaml": "yaml"},
    "docs/tutorial.md": {"warehouse.toml": "toml"},
    "docs/tutorial-research.md": {},
}
"""For each page, the files that its reader saves, and the language of the blocks that go into each."""


def blocks(page, *languages):
    found = FENCE.findall((ROOT / page).read_text(encoding="utf-8"))
    return [text for language, text in found if not languages or language in languages]


def shows(claimed, output):
    """Compare whole lines. `...` stands for any lines, or for the rest of one, and a final time for any time."""
    pattern = ""
    for line in claimed.splitlines():
        literal = re.escape(re.sub(r"[0-9.]+ s$", "...", line)).replace(re.escape("..."), ".*")
        pattern += r"(?:.*\n)*?" if line == "..." else literal + r" *\n"
    return re.fullmatch(pattern, output) is not None


def follow(page, run):
    """Save a tutorial's files in the working folder. Give each command to `run`, which returns a status and output.

    A command must succeed, unless the page shows another status with `echo $?`, or a failure without recovery.
    """
    for name, language in TUTORIALS[page].items():
        Path(name).write_text("".join(blocks(page, language)), encoding="utf-8")
    steps = [step.split("\n", 1) for step in "".join(blocks(page, "console")).split("$ ")[1:]]
    assert len(steps) > 5
    for (command, claimed), (following, echoed) in zip(steps, [*steps[1:], ("", "")], strict=True):
        if command != "echo $?":
            expected = int(echoed) if following == "echo $?" else 3 * ("impossible to recover" in claimed)
            status, output = run(command)
            assert status == expected and shows(claimed, output), f"{command} exited with {status}:\n{output}"
