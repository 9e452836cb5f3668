#!/usr/bin/env python3
"""Races the Python package against py-lmdb, sqlite3 and a dict. See benches/README.md.

Keys and values are scattered integers of 63 bits, which every contestant holds natively. Each
gets its fastest ordinary use: LMDB one open transaction, keys already encoded and values left
undecoded; SQLite the keys as row ids, in a mapped and immutable file.
"""

import argparse
import json
import mmap
import multiprocessing
import os
import sqlite3
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
ENVIRONMENT = ROOT / "benches/target/python-venv"

if __name__ == "__main__" and Path(sys.prefix).resolve() != ENVIRONMENT.resolve():
    python = ENVIRONMENT / "bin/python"
    if not python.exists():
        subprocess.run([sys.executable, "-m", "venv", ENVIRONMENT], check=True)
    subprocess.run(
        [python, "-m", "pip", "install", "--quiet", ROOT / "tools/python", "numpy", "lmdb"],
        env={**os.environ, "CARGO_TARGET_DIR": str(ROOT / "benches/target/python")},
        stdout=sys.stderr,
        check=True,
    )
    os.execv(python, [str(python), *sys.argv])

import lmdb  # noqa: E402
import numpy as np  # noqa: E402

import fks_index  # noqa: E402

ROUNDS = 15
#: How often the batch in Rust, which is another process, takes turns with that in Python.
TURNS = 5
#: The keys of one sample: as many as the Rust benchmark gives to one batch.
RUN = 1 << 14
WORKERS = 8
MIB = 1 << 20

#: Looks up a list of keys, and gives the seconds that it took and the answers.
Timer = Callable[[list[int]], tuple[float, list[int]]]


def keys_of(ids: Any) -> Any:
    """A bijection on 63 bits, so that the keys are distinct."""
    keys = ids.astype("u8")
    for _ in range(2):
        keys = keys * np.uint64(0xD6E8FEB86659FD93) & np.uint64(2**63 - 1)
        keys ^= keys >> np.uint64(32)
    return keys


def values_of(keys: Any) -> Any:
    return keys_of(keys)


def all_keys(count: int) -> Iterator[Any]:
    for start in range(0, count, RUN):
        yield keys_of(np.arange(start, min(count, start + RUN)))


def make_dict(count: int) -> dict[int, int]:
    table: dict[int, int] = {}
    for keys in all_keys(count):
        table.update(zip(keys.tolist(), values_of(keys).tolist(), strict=True))
    return table


def build_stores(folder: Path, count: int) -> None:
    keys = np.sort(keys_of(np.arange(count)))
    values = values_of(keys)
    fks_index.build(folder / "fks", keys, values)

    def pairs(dtype: str) -> Iterator[tuple[Any, Any]]:
        for at in range(0, count, RUN):
            columns = (column[at : at + RUN].view(dtype).tolist() for column in (keys, values))
            yield from zip(*columns, strict=True)

    with lmdb.open(str(folder / "lmdb"), subdir=False, map_size=1 << 36, max_dbs=1) as store:
        table = store.open_db(b"table", integerkey=True)
        with store.begin(table, write=True) as transaction:
            transaction.cursor().putmulti(pairs("V8"), append=True)
    with closing(sqlite3.connect(folder / "sqlite")) as database, database:
        database.execute("create table records (key integer primary key, value integer)")
        database.executemany("insert into records values (?, ?)", pairs("u8"))


def reload(file: Path) -> None:
    """Reads a file into the page cache afresh, on huge pages if possible, as the runner does."""
    with file.open("rb") as stream:
        os.fsync(stream.fileno())
        os.posix_fadvise(stream.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)
        with mmap.mmap(stream.fileno(), 0, prot=mmap.PROT_READ) as mapping:
            with suppress(OSError):
                mapping.madvise(mmap.MADV_HUGEPAGE)
            mapping[:: mmap.PAGESIZE]


def timers(folder: Path, count: int) -> dict[str, Timer]:
    def of_mapping(mapping: Any) -> Timer:
        def timer(keys: list[int]) -> tuple[float, list[int]]:
            start = time.perf_counter()
            answers = [mapping[key] for key in keys]
            return time.perf_counter() - start, answers

        return timer

    store = lmdb.open(str(folder / "lmdb"), subdir=False, readonly=True, lock=False, max_dbs=1)
    get = store.begin(store.open_db(b"table", integerkey=True, create=False)).get

    def time_lmdb(keys: list[int]) -> tuple[float, list[int]]:
        encoded = [key.to_bytes(8, sys.byteorder) for key in keys]
        start = time.perf_counter()
        answers = [get(key) for key in encoded]
        seconds = time.perf_counter() - start
        return seconds, [int.from_bytes(answer or b"", sys.byteorder) for answer in answers]

    database = sqlite3.connect(f"{(folder / 'sqlite').as_uri()}?immutable=1", uri=True)
    database.execute(f"pragma mmap_size = {1 << 40}")
    execute = database.cursor().execute

    def time_sqlite(keys: list[int]) -> tuple[float, list[int]]:
        query = "select value from records where key = ?"
        start = time.perf_counter()
        answers = [execute(query, (key,)).fetchone()[0] for key in keys]
        return time.perf_counter() - start, answers

    return {
        "fks": of_mapping(fks_index.open(folder / "fks")),
        "py-lmdb": time_lmdb,
        "sqlite3": time_sqlite,
        "dict": of_mapping(make_dict(count)),
    }


def check(name: str, keys: Any, answers: Any) -> None:
    if not np.array_equal(np.asarray(answers, "u8"), values_of(keys)):
        sys.exit(f"{name} gave wrong answers")


def single_lookups(contestants: dict[str, Timer], count: int) -> dict[str, float]:
    """The median nanoseconds of each contestant, over interleaved rounds of fresh keys."""
    dice = np.random.default_rng(1)
    # Steps through the keys in order, so that every page of every store is mapped.
    spread = np.sort(keys_of(np.arange(count)))[::64].tolist()
    for timer in contestants.values():
        timer(spread)
    samples: dict[str, list[float]] = {name: [] for name in contestants}
    for _ in range(ROUNDS):
        for name, timer in contestants.items():
            # Only the last run counts: the others win the processor's caches back.
            for _ in range(3):
                keys = keys_of(dice.integers(0, count, RUN))
                seconds, answers = timer(keys.tolist())
            check(name, keys, answers)
            samples[name].append(seconds / RUN * 1e9)
    return {name: statistics.median(times) for name, times in samples.items()}


def batch(index: Any, records: tuple[Any, Any], kind: Callable[[Any], Any]) -> float:
    """The median nanoseconds for a key of `get_many`, sampled as the runner does."""
    rows = np.random.default_rng(2).integers(0, len(records[0]), (256, RUN))
    keys, values = (column[rows] for column in records)
    samples = []
    for turn in range(-4, ROUNDS):
        runs, seconds = range(turn % 8 * 32, turn % 8 * 32 + 32), 0.0
        for run in runs:
            query = kind(keys[run])
            start = time.perf_counter()
            answers = index.get_many(query)
            seconds += time.perf_counter() - start
        if not np.array_equal(np.asarray(answers, "u8"), values[run]):
            sys.exit("get_many gave wrong answers")
        # The first turns win the processor's caches back.
        if turn >= 0:
            samples.append(seconds / (len(runs) * RUN) * 1e9)
    return statistics.median(samples)


def rust_batch(runner: Path, folder: Path, count: int) -> float:
    """Leaves the file that it measures in `folder`, and in the page cache."""
    command = [str(runner), "--json", "--reuse", "--dir", str(folder), "-k", str(count)]
    command += ["-w", "u64", "-r", "batch", "-c", "fks"]
    # Status 1 only says that some target of the runner's own is missed.
    done = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=False)
    for line in map(json.loads, done.stdout.splitlines()):
        if line.get("unit") == "ns" and "batch" in line["row"]:
            return float(line["value"])
    sys.exit(f"{runner} gave no figure for a batch")


def batches(runner: Path, folder: Path, count: int) -> list[float]:
    """The nanoseconds for a key in Rust, from a NumPy array and from a list.

    They take turns on one file: where its pages happen to lie can change a time by a fifth.
    """
    records, turns = None, []
    for _ in range(TURNS):
        in_rust = rust_batch(runner, folder, count)
        (file,) = folder.iterdir()
        with fks_index.open(file) as index:
            records = records or (np.fromiter(index, "u8"), np.fromiter(index.values(), "u8"))
            kinds = (np.asarray, np.ndarray.tolist)
            turns.append([in_rust, *(batch(index, records, kind) for kind in kinds)])
    return [statistics.median(times) for times in zip(*turns, strict=True)]


def proportional_bytes() -> int:
    """This process's memory, with each shared page divided among those that share it."""
    rollup = Path("/proc/self/smaps_rollup").read_text()
    return int(rollup.partition("\nPss:")[2].split()[0]) * 1024


def work(index: Any, count: int, together: Any, growths: Any) -> None:
    """Reads every record, of the index or else of a dict of its own."""
    keys_of(np.ma.arange(RUN))
    together.wait()
    before = proportional_bytes()
    together.wait()
    if index is None:
        index = make_dict(count)
    else:
        for keys in all_keys(count):
            check("a worker", keys, index.get_many(keys))
    together.wait()
    growths.put(proportional_bytes() - before)
    together.wait()


def memory_of_workers(file: Path | None, count: int) -> int:
    """What the records add to the memory of all workers together."""
    context = multiprocessing.get_context("spawn")
    together, growths = context.Barrier(WORKERS, timeout=600), context.Queue()
    index = None if file is None else fks_index.open(file)
    arguments = (index, count, together, growths)
    workers = [context.Process(target=work, args=arguments, daemon=True) for _ in range(WORKERS)]
    for worker in workers:
        worker.start()
    if index is not None:
        # Or this process would take a share of the pages.
        index.close()
    total = sum(growths.get(timeout=600) for _ in workers)
    for worker in workers:
        worker.join()
    return int(total)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--keys", type=int, required=True)
    parser.add_argument("--dir", type=Path, required=True)
    parser.add_argument("--runner", type=Path, required=True)
    options = parser.parse_args()
    count, folder = options.keys, options.dir.absolute()
    file = folder / "fks"

    def figure(row: str, contestant: str, value: float, unit: str) -> None:
        cell = {"row": row, "contestant": contestant, "value": value, "unit": unit}
        print(json.dumps({"table": "python", "keys": count, **cell}), flush=True)

    def verdict(target: str, measured: float, **bound: float) -> None:
        print(
            json.dumps({"target": f"python, {target}", "measured": measured, "unit": "×", **bound})
        )

    print("python: building the stores", file=sys.stderr)
    build_stores(folder, count)
    for name in ("fks", "lmdb", "sqlite"):
        reload(folder / name)

    print("python: lookups", file=sys.stderr)
    times = single_lookups(timers(folder, count), count)
    for name, nanoseconds in times.items():
        figure("one lookup", name, nanoseconds, "ns")
    verdict("one lookup: speed against py-lmdb", times["py-lmdb"] / times["fks"], at_least=2)
    verdict("one lookup: speed against sqlite3", times["sqlite3"] / times["fks"], at_least=5)

    in_rust, in_numpy, in_list = batches(options.runner, folder / "batch", count)
    figure("get_many of a list", "fks", in_list, "ns")
    figure("get_many of a NumPy array", "fks", in_numpy, "ns")
    figure("the same batch in Rust", "fks", in_rust, "ns")
    verdict("get_many of a NumPy array: time against Rust", in_numpy / in_rust, at_most=1.3)

    print("python: workers", file=sys.stderr)
    shared, size = memory_of_workers(file, count), file.stat().st_size
    figure("the file", "fks", size / MIB, "MiB")
    figure(f"memory of {WORKERS} workers", "fks", shared / MIB, "MiB")
    figure(f"memory of {WORKERS} workers", "dict", memory_of_workers(None, count) / MIB, "MiB")
    verdict(f"{WORKERS} workers: copies of the index in memory", shared / size, at_most=1.1)


if __name__ == "__main__":
    main()
