"""Typed rows, as the spec describes them."""

from pathlib import Path

import pytest
from fks_reader import Index
from fks_rows import Rows
from fks_types import Corrupt, TooNew

GOLDEN = Path(__file__).parents[2] / "tests/golden/v1.1/rows.fks"


def test_the_golden_row():
    index = Index(GOLDEN)
    rows, [stored] = Rows(index.metadata), index.get(b"full")
    row = rows.read(stored)
    assert list(row.values()) == [
        *(300, None, True, -128, 2**32 - 1, 2**64 - 1, 1.0, 1.5, -2.5, "Zoë", b"\xff", b"NL"),
        *(bytes(range(16)), "{}", -1, 1000, 60, 1, -2, {"months": 1, "days": 2, "nanoseconds": 3}),
        *(-1234, ["a", None], [1, 2], {"x": 1, "y": None}, [{"key": "k", "value": 7}]),
    ]
    assert row["full name"] == "Zoë"
    for spoiled in [*(stored[:length] for length in range(len(stored))), stored + b"\0"]:
        with pytest.raises(Corrupt):
            rows.read(spoiled)
    with pytest.raises(TooNew):
        Rows({"fks.schema": index.metadata["fks.schema"].replace('"u64"', '"u128"')})
