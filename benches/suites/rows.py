"""Typed rows from Python, against a table of sqlite3 with a primary key."""

import json
import random
import sqlite3
from collections.abc import Callable
from typing import Any

import pyarrow
from harness import Suite, race, reload

import fks_index

COLUMNS = ["title", "year", "rating", "votes", "country", "note"]
BATCH = 10_000
ROUNDS = 9


def films(keys: list[Any], dice: random.Random) -> dict[str, list[Any]]:
    """Only the types that SQLite stores as they are, so that it converts nothing."""
    words = [dice.randbytes(dice.randint(2, 4)).hex() for _ in range(5000)]
    return {
        "id": keys,
        "title": [" ".join(dice.choices(words, k=3)) for _ in keys],
        "year": [dice.randint(1900, 2025) for _ in keys],
        "rating": [dice.random() * 10 for _ in keys],
        "votes": [int(dice.paretovariate(0.7)) % 10**7 for _ in keys],
        "country": dice.choices(["US", "IN", "FR", "JP", "NG"], k=len(keys)),
        "note": [dice.choice(words) if dice.random() < 0.3 else None for _ in keys],
    }


def database(path: str, data: dict[str, list[Any]]) -> sqlite3.Connection:
    """Clustered by the key, packed, mapped, and told that the file never changes."""
    is_text = isinstance(data["id"][0], str)
    key, tail = ("TEXT", "WITHOUT ROWID") if is_text else ("INTEGER", "")
    writer = sqlite3.connect(path)
    writer.executescript(f"""
        PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF;
        CREATE TABLE t (id {key} PRIMARY KEY, title TEXT, year INTEGER, rating REAL,
            votes INTEGER, country TEXT, note TEXT) {tail}
    """)
    with writer:
        rows = sorted(zip(*data.values(), strict=True), key=lambda row: row[0])
        writer.executemany("INSERT INTO t VALUES (?, ?, ?, ?, ?, ?, ?)", rows)
    writer.execute("VACUUM")
    writer.close()
    reader = sqlite3.connect(f"file:{path}?immutable=1", uri=True)
    reader.execute(f"PRAGMA mmap_size = {1 << 40}")
    return reader


def measure(suite: Suite, name: str, keys: list[Any], dice: random.Random) -> None:
    data, ours, theirs = films(keys, dice), suite.work / f"{name}.fks", suite.work / f"{name}.db"
    plain = pyarrow.table(data)
    fks_index.build(ours, plain, key="id", value=COLUMNS)
    by_default = ours.stat().st_size
    # Both are at their smallest: SQLite is sorted and packed, and here the types are declared.
    schema = pyarrow.schema(field.with_nullable(field.name == "note") for field in plain.schema)
    key_type = "str" if isinstance(keys[0], str) else "u32"
    fks_index.build(ours, plain.cast(schema), key="id", value=COLUMNS, key_type=key_type)
    execute = database(str(theirs), data).cursor().execute
    reload(ours, theirs)
    index = fks_index.open(ours)
    one = f"SELECT {', '.join(COLUMNS)} FROM t WHERE id = ?"
    many = f"SELECT {', '.join(COLUMNS)} FROM json_each(?) AS k LEFT JOIN t ON t.id = k.value"
    drawn: dict[str, Any] = {}

    def draw(_: str) -> None:
        drawn["places"] = dice.choices(range(len(keys)), k=BATCH)
        # Through JSON, so that the keys are fresh objects that lie together.
        drawn["keys"] = json.loads(json.dumps([keys[at] for at in drawn["places"]]))
        drawn["column"] = pyarrow.array(drawn["keys"])

    def check(_: str, answer: Any) -> bool:
        rows = answer.to_pylist() if isinstance(answer, pyarrow.Table) else answer
        found = [tuple(row.values()) if isinstance(row, dict) else row for row in rows]
        return found == [tuple(data[column][at] for column in COLUMNS) for at in drawn["places"]]

    # SQLite gives tuples, its quickest form, though they lack the names.
    loops: dict[str, Callable[[], Any]] = {
        "fks": lambda: [index[key] for key in drawn["keys"]],
        "sqlite3": lambda: [execute(one, (key,)).fetchone() for key in drawn["keys"]],
    }
    batches: dict[str, Callable[[], Any]] = {
        "fks": lambda: index.get_many(drawn["keys"]),
        "sqlite3": lambda: execute(many, (json.dumps(drawn["keys"]),)).fetchall(),
        "fks, as a table": lambda: index.get_many(drawn["column"]),
    }
    table = suite.table(f"{len(keys):,} rows of 6 columns, {name} keys")
    times = race(loops, rounds=ROUNDS, before=draw, check=check)
    table.times("one row", times, "ns", per=BATCH)
    suite.ratio(
        f"{name} keys, one row, against sqlite3", times["sqlite3"], times["fks"], at_least=2
    )
    times = race(batches, rounds=ROUNDS, before=draw, check=check)
    table.times(f"a row in a batch of {BATCH:,}", times, "ns", per=BATCH)
    for form, label in [("fks", "a batch of dicts"), ("fks, as a table", "a batch as a table")]:
        target = f"{name} keys, {label}, against sqlite3"
        suite.ratio(target, times["sqlite3"], times[form], at_least=3)
    sizes = {"fks": ours.stat().st_size, "sqlite3": theirs.stat().st_size}
    table.figure("the file with no types declared, a row", "fks", by_default / len(keys), "B")
    for contestant, size in sizes.items():
        table.figure("the file, a row", contestant, size / len(keys), "B")
    for how, size in (("by default", by_default), ("with types declared", sizes["fks"])):
        target = f"{name} keys, size {how} against sqlite3"
        suite.target(target, size / sizes["sqlite3"], at_most=1)


def main() -> None:
    suite, dice = Suite(__doc__), random.Random(13)
    numbers = dice.sample(range(10**9), suite.scaled(1_000_000, at_least=100))
    measure(suite, "integer", numbers, dice)
    measure(suite, "text", [f"tt{number:09}" for number in numbers], dice)


if __name__ == "__main__":
    main()
