"""Place micro-services on vehicle, edge and cloud nodes at least cost.

The names in `exports.py` are loaded on first use. Python runs this file before any code of the command line, which
could otherwise not handle Ctrl-C during the imports.
"""

import importlib
import importlib.util
from typing import TYPE_CHECKING

from bnp.version import VERSION as _VERSION

__version__ = _VERSION

if TYPE_CHECKING:
    from bnp.exports import *  # noqa: F403
else:

    def __getattr__(name: str) -> object:
        if name.isidentifier() and not name.startswith("_") and importlib.util.find_spec(f"bnp.{name}"):
            return importlib.import_module(f"bnp.{name}")
        if name == "__all__" or not name.startswith("_"):
            exports = importlib.import_module("bnp.exports")
            if name in ("__all__", *exports.__all__):
                return globals().setdefault(name, getattr(exports, name))
        raise AttributeError(f"module 'bnp' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted({*globals(), *importlib.import_module("bnp.exports").__all__})
