"""The usual way to find a JSON Lines record by id, and the peer of `fks index`.

Usage: sqlite_offsets.py index DATASET DATABASE
       sqlite_offsets.py get DATASET DATABASE ID...
"""

import json
import os
import sqlite3
import sys
from collections.abc import Iterator
from contextlib import closing
from typing import BinaryIO


def places(dataset: BinaryIO) -> Iterator[tuple[str, int, int]]:
    """Yield the id, offset and length of each line."""
    offset = 0
    for line in dataset:
        yield json.loads(line.decode())["id"], offset, len(line)
        offset += len(line)


def index(dataset: BinaryIO, database: sqlite3.Connection) -> None:
    """Load in one synced transaction, with no journal and the memory that `fks index` has."""
    database.executescript("""
        PRAGMA journal_mode = OFF;
        PRAGMA cache_size = -1048576;
        CREATE TABLE places (id TEXT PRIMARY KEY, offset INTEGER, length INTEGER) WITHOUT ROWID;
    """)
    with database:
        database.executemany("INSERT INTO places VALUES (?, ?, ?)", places(dataset))


def get(dataset: BinaryIO, database: sqlite3.Connection, ids: list[str]) -> None:
    """Print the line of each id."""
    for wanted in ids:
        query = "SELECT length, offset FROM places WHERE id = ?"
        length, offset = database.execute(query, [wanted]).fetchone()
        sys.stdout.buffer.write(os.pread(dataset.fileno(), length, offset))


def main(verb: str, dataset_path: str, database_path: str, *ids: str) -> None:
    """Run `index` or `get`."""
    with open(dataset_path, "rb") as dataset, closing(sqlite3.connect(database_path)) as database:
        if verb == "index":
            index(dataset, database)
        else:
            get(dataset, database, list(ids))


if __name__ == "__main__":
    main(*sys.argv[1:])
