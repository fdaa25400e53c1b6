"""Traces of vehicles: SUMO's floating car data and CSV files, read as a stream and cut into steps."""

from bnp.formats.traces.moments import Moment, moments
from bnp.formats.traces.trace import Sighting, Trace, as_trace

__all__ = ["Moment", "Sighting", "Trace", "as_trace", "moments"]
