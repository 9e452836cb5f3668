"""An immutable key-value file that every process reads as one shared dict.

fks_index.build("ids.fks", {"ada": 1815, "alan": 1912})
with fks_index.open("ids.fks") as ids:
    ids["ada"]                        # 1815
    ids.get_many(["alan", "nobody"])  # [1912, None]
"""

import sys as _sys

from ._build import Builder, build, merge
from ._dataset import index_dataset
from ._errors import CorruptError, DuplicateError, Error, StaleError
from ._index import Index
from ._index import open as open  # Not in `__all__`, where it would hide the built-in.
from ._live import Live
from ._native import VERSION as _VERSION

# Importing the native module turns the GIL on, unless it is forced off.
if not getattr(_sys, "_is_gil_enabled", lambda: True)():
    raise ImportError("fks_index needs the GIL; run Python without PYTHON_GIL=0 or -X gil=0")

__version__: str = _VERSION

__all__ = [
    "Builder",
    "CorruptError",
    "DuplicateError",
    "Error",
    "Index",
    "Live",
    "StaleError",
    "build",
    "index_dataset",
    "merge",
]

# Tracebacks and pickles then use the public names.
for _name in [*__all__, "open"]:
    globals()[_name].__module__ = __name__
