"""Which files are manifests. Every `read` asks, so this file imports nothing else of the package."""

import os
import re
from pathlib import Path

from bnp.errors import InputError
from bnp.io.files import locate
from bnp.io.tables import as_table
from bnp.model.names import as_tuple, place

KEY = "kubernetes"
"""The table of an instance file that names manifests."""
YAML_SUFFIXES = (".yaml", ".yml")
_API_OBJECT = re.compile(rb'"apiVersion"\s*:|\A\W*"kind"\s*:|^apiVersion:|^LAST DEPLOYED: ', re.MULTILINE)
_SNIFFED_BYTES = 4096


def holds_manifests(path: Path) -> bool:
    """Tell manifests from instance and solution files: a folder, a YAML file, or one that starts as an object does."""
    if path.suffix.lower() in YAML_SUFFIXES or os.path.isdir(path):
        return True
    if path.suffix.lower() == ".toml" or not os.path.isfile(path):
        return False
    try:
        with open(path, "rb") as file:
            return bool(_API_OBJECT.search(file.read(_SNIFFED_BYTES).replace(b"\0", b"")))
    except OSError:
        return False


def files_in(path: Path) -> list[Path]:
    """Return a file itself, or the manifests in a folder and below it. Hidden files and folders are left out."""
    if not os.path.isdir(path):
        return [path]
    found: list[Path] = []
    for folder, folders, names in os.walk(path, onerror=_refuse_folder):
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        named = (name for name in sorted(names) if name.lower().endswith((*YAML_SUFFIXES, ".json")))
        found += filter(holds_manifests, (Path(folder, name) for name in named if not name.startswith(".")))
    return found


def _refuse_folder(error: OSError) -> None:
    raise InputError(f"{error.filename}: cannot read this folder: {(error.strerror or '').lower()}")


def manifest_paths(listed: object, folder: Path) -> list[Path]:
    with place("manifests"):
        paths = [locate(folder, each) for each in ([listed] if isinstance(listed, str) else as_tuple(listed, "it"))]
        if not paths:
            raise InputError("the list is empty. Name the files and folders")
        return paths


def named_manifests(document: object, folder: Path) -> list[Path]:
    """Return every manifest that an instance file names, itself or through a folder."""
    listed = as_table(as_table(document).get(KEY, {})).get("manifests")
    return [file for path in manifest_paths(listed, folder) for file in files_in(path)] if listed else []
