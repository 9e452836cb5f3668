"""Holds an index of Parquet to the rows that pyarrow reads."""

import random
from pathlib import Path
from typing import Any

import pyarrow.parquet as pq

import fks_index


def assert_as_pyarrow(dataset: Path, key: str = "id") -> list[dict[str, Any]]:
    """Checks single rows, a sparse batch and a batch of all. Returns the rows."""
    rows: list[dict[str, Any]] = pq.read_table(dataset).to_pylist()
    assert rows
    with fks_index.open(fks_index.index_dataset(dataset, key=key)) as index:
        assert len(index) == len(rows)
        some = [rows[0], rows[-1], *random.Random(len(rows)).choices(rows, k=6)]
        assert [index[row[key]] for row in some] == some
        for batch in (some, rows[::-1]):
            assert index.get_many([row[key] for row in batch]).to_pylist() == batch
        index.verify()
    return rows
