"""Reading a trace into its steps."""

from pathlib import Path

from bnp.formats.traces import as_trace, moments
from bnp.model.position import METRES
from tests.helpers.graphs import with_warnings


def steps_of(path, axes=METRES, nodes=(), **keys):
    trace = as_trace({"file": str(path), **keys}, Path(), axes, nodes)
    return [(each.seconds, {name: seen[-2:] for name, seen in each.vehicles.items()}) for each in moments(trace)]


def read(folder, data, axes=METRES, nodes=(), **keys):
    """Return the steps of a file with this content, and the warnings."""
    (folder / "trace").write_bytes(data if isinstance(data, bytes) else data.encode())
    return with_warnings(steps_of, folder / "trace", axes, nodes, **keys)
