"""Uses an installed fks_index, in an empty folder, with no other package and no Rust."""

import importlib.resources
import shutil
import subprocess
import sys
from pathlib import Path

import fks_index

assert shutil.which("cargo") is None
assert shutil.which("rustc") is None
assert Path(fks_index.__file__).is_relative_to(sys.prefix)
for name in ("py.typed", "_native.pyi"):
    assert (importlib.resources.files(fks_index) / name).is_file()

fks_index.build("ids.fks", {"ada": 1815, "alan": 1912})
with fks_index.open("ids.fks") as ids:
    assert ids["ada"] == 1815
    assert ids.get_many(["alan", "nobody"]) == [1912, None]
assert subprocess.check_output(["fks", "get", "ids.fks", "ada"]) == b"1815\n"
