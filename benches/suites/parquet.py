"""Races an index beside Parquet against DuckDB and pyarrow on that file, and Lance on a copy."""

import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
from harness import Suite, race, reload

import fks_index

BATCH = 1000
BUDGET_MIB = 128
GENRES = ["comedy", "crime", "documentary", "drama", "horror", "musical", "romance", "western"]

suite = Suite(__doc__)
random = np.random.default_rng(14)
duckdb, lance = suite.peer("duckdb"), suite.peer("lance")


def films(count: int) -> pa.Table:
    """Distinct ids in no order, and columns of few values, of many, and of text."""

    def drawn(words: list[str]) -> pa.Array:
        return pa.array(words).take(random.integers(len(words), size=count))

    letters = random.integers(ord("a"), ord("z") + 1, (20_000, 9), np.uint8)
    words = [row[: random.integers(3, 10)].tobytes().decode() for row in letters]
    # Multiplying by an odd number repeats no value.
    ids = random.permutation(count).astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    columns = {
        "id": ids.view(np.int64),
        "title": pc.binary_join_element_wise(drawn(words), drawn(words), drawn(words), " "),
        "year": random.integers(1900, 2030, count, np.int32),
        "genre": drawn(GENRES),
        "score": random.random(count),
        "added": random.integers(10**15, 2 * 10**15, count).astype("datetime64[us]"),
    }
    return pa.table(columns)


def peak_mib(*arguments: str | Path) -> float:
    """Through a small process, since a child's count starts from its parent's size."""
    code = (
        "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True); "
        "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    command = [sys.executable, "-S", "-c", code, suite.fks, *arguments]
    return int(subprocess.run(command, capture_output=True, check=True).stdout) / 1024


rows = films(suite.scaled(5_000_000, at_least=BATCH))
data, path = suite.work / "films.parquet", suite.work / "films.fks"
pq.write_table(rows, data)
reload(data)
table = suite.table(f"{len(rows):,} rows of Parquet, {data.stat().st_size / 1e6:,.0f} MB")

suite.log("indexing")


def made(name: str, answer: Any) -> bool:
    if name != "fks":
        return len(answer) == len(rows)
    with fks_index.open(answer) as opened:
        return len(opened) == len(rows)


times = race(
    {
        "fks": lambda: fks_index.index_dataset(data, path, key="id"),
        "pyarrow": lambda: pq.read_table(data),
    },
    rounds=5,
    before=lambda name: path.unlink(missing_ok=True) if name == "fks" else None,
    check=made,
)
PREPARE, SPACE = "indexing, reading or converting", "added space"
table.times(PREPARE, times, "s")
suite.ratio("indexing: time against pyarrow's reading", times["fks"], times["pyarrow"], at_most=2)
size = path.stat().st_size
table.figure(SPACE, "fks", size / 1e6, "MB")
suite.target("index: beyond the keys", size / len(rows) - 8, "B/row", at_most=16)
budget = f"--memory={BUDGET_MIB}M"
peak = peak_mib("index", data, "--key=id", budget, "-o", suite.work / "small.fks")
suite.target(f"indexing: peak memory in a budget of {BUDGET_MIB}", peak, "MiB", at_most=BUDGET_MIB)

reload(path)
index = fks_index.open(path)
wanted: pa.Table


def key() -> int:
    return int(wanted["id"][0].as_py())


one: dict[str, Callable[[], Any]] = {
    "fks": lambda: [index[key()]],
    "pyarrow": lambda: pq.read_table(data, filters=[("id", "=", key())]).to_pylist(),
}
many: dict[str, Callable[[], Any]] = {
    "fks": lambda: index.get_many(wanted["id"]),
    "pyarrow": lambda: pq.read_table(data, filters=pc.field("id").isin(wanted["id"])),
}

if duckdb:
    database = duckdb.connect(config={"autoinstall_known_extensions": False})
    database.execute("SET parquet_metadata_cache = true")
    database.read_parquet(str(data)).create_view("films")

    def duck_one() -> list[dict[str, Any]]:
        found = database.execute("SELECT * FROM films WHERE id = ?", [key()]).fetchall()
        return [dict(zip(rows.column_names, row, strict=True)) for row in found]

    def duck_many() -> pa.Table:
        database.register("wanted", wanted.select(["id"]))
        return pa.table(database.sql("SELECT films.* FROM wanted JOIN films USING (id)"))

    one["DuckDB"], many["DuckDB"] = duck_one, duck_many

if lance:
    suite.log("converting for Lance")
    folder, start = suite.work / "films.lance", time.perf_counter()
    copy = lance.write_dataset(pq.read_table(data), folder)
    copy.create_scalar_index("id", "BTREE")
    table.figure(PREPARE, "Lance", time.perf_counter() - start, "s")
    files = [file for file in folder.rglob("*") if file.is_file()]
    table.figure(SPACE, "Lance", sum(file.stat().st_size for file in files) / 1e6, "MB")
    copy = lance.dataset(folder)
    copy.prewarm_index("id_idx")

    def lance_many() -> pa.Table:
        return copy.to_table(filter=f"id IN ({','.join(map(str, wanted['id'].to_pylist()))})")

    one["Lance"] = lambda: copy.to_table(filter=f"id = {key()}").to_pylist()
    many["Lance"] = lance_many


def draw(count: int) -> None:
    global wanted
    wanted = rows.take(random.choice(len(rows), count, replace=False))


suite.log("one row")
times = race(
    one, rounds=15, before=lambda _: draw(1), check=lambda _, found: found == wanted.to_pylist()
)
table.times("one whole row", times)
suite.ratio("one row: speed against pyarrow", times["pyarrow"], times["fks"], at_least=20)
if duckdb:
    suite.ratio("one row: speed against DuckDB", times["DuckDB"], times["fks"], at_least=10)

suite.log(f"{BATCH:,} rows")
times = race(
    many,
    before=lambda _: draw(BATCH),
    check=lambda _, found: found.sort_by("id").to_pylist() == wanted.sort_by("id").to_pylist(),
)
table.times(f"{BATCH:,} rows", times)
if duckdb:
    name = f"{BATCH:,} rows: speed against a join in DuckDB"
    suite.ratio(name, times["DuckDB"], times["fks"], at_least=1)
