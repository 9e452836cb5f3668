"""An immutable key-value file that every process reads as one shared dict.

fks_index.build("ids.fks", {"ada": 1815, "alan": 1912})
with fks_index.open("ids.fks") as ids:
    ids["ada"]                        # 1815
    ids.get_many(["alan", "nobody"])  # [1912, None]
"""

from ._build import Builder, build, index_dataset, merge
from ._errors import CorruptError, DuplicateError, Error, StaleError
from ._index import Index
from ._index import open as open  # Not in `__all__`, where it would hide the built-in.
from ._native import VERSION as _VERSION

__version__: str = _VERSION

__all__ = [
    "Builder",
    "CorruptError",
    "DuplicateError",
    "Error",
    "Index",
    "StaleError",
    "build",
    "index_dataset",
    "merge",
]

# Tracebacks and pickles then use the public names.
for _name in [*__all__, "open"]:
    globals()[_name].__module__ = __name__
