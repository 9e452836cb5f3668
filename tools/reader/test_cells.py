"""The spec cuts rows of random text as the command does, in every dialect."""

import json
import random

import pytest
from fks_cells import Table
from fks_reader import Index
from test_reader import fks

DIALECTS = ["", "--escape backslash", "--max-cells 3", "--quote '", "--max-cells 3 --escape \\"]


@pytest.mark.parametrize("dialect", DIALECTS)
@pytest.mark.parametrize("quotes", ["", "--quotes", "--no-quotes"])
@pytest.mark.parametrize("name", ["comma", "tab", "space", "whitespace"])
def test_random_rows(tmp_path, name, quotes, dialect):
    delimiter, rng = {"comma": ",", "tab": "\t"}.get(name, " "), random.Random(name + dialect)
    quote = "'" if "'" in dialect else '"'
    alphabet = [*quote * 4, *delimiter * 2, *' ,an_\\\t\n"é\ufeff', "\r\n"]
    # Sound rows come first, since the dialect is judged by those.
    rows = [f"{quote}a{delimiter}b{quote}{delimiter}c", *[f"b{delimiter}c"] * 120]
    rows += ["".join(rng.choices(alphabet, k=rng.randrange(9))) for _ in range(700)]
    text = "".join(f"k{i}{delimiter}{row}\n" for i, row in enumerate(rows)).encode()
    flags = f"--delimiter {name} --no-header --ragged --skip-bad --duplicates first {dialect}"
    flags += f" {quotes}" if quote == '"' else ""
    fks("build", "-", *flags.split(), "-o", tmp_path / "index", stdin=text)

    index = Index(tmp_path / "index")
    strings = (index.metadata[f"fks.{s}"] for s in ("delimiter", "quotes", "columns", "dialect"))
    table, records = Table(*strings), dict(index.items())
    assert len(records) > 300
    for line in fks("dump", tmp_path / "index", "--format", "jsonl").splitlines():
        key, cells = json.loads(line).values()
        record = records[key.encode()][0].decode()
        assert table.cells(record) == cells, repr(record)
