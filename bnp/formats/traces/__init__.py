"""Traces of vehicles: SUMO's floating car data and CSV files, read as a stream and cut into steps.

docs/simulation.md has what users need first. The reader also accepts the following, and warns wherever it guesses:

- Titles, comments, empty rows, a row of units and a repeated header are passed over.
- A `date` column is joined to a time of day. Unix time in ms, us or ns is recognised by its size.
- `NaN`, `NULL`, `NA` and a receiver's "no fix" (0, 0 or 91, 181) are no position.
- If a vehicle is in two places at one time, the later row counts.
- More than 1,000 empty steps in a row are skipped.
- In a pattern of files, `*` and `?` stand for any characters, and `**` for any subfolders.
"""

from bnp.formats.traces.moments import Moment, moments
from bnp.formats.traces.trace import Sighting, Trace, as_trace

__all__ = ["Moment", "Sighting", "Trace", "as_trace", "moments"]
