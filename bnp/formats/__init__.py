"""Instances and results in files: TOML, JSON, the thesis's format and graph files."""

from bnp.formats.graphs import application_from_networkx, from_networkx
from bnp.formats.reader import is_instance_file, read
from bnp.formats.results import read_result, result_json
from bnp.formats.writer import write

__all__ = [
    "application_from_networkx",
    "from_networkx",
    "is_instance_file",
    "read",
    "read_result",
    "result_json",
    "write",
]
