"""Races the Python package against its peers, with integer keys and with strings.

Each peer gets its fastest ordinary use. LMDB has one open transaction, keys already encoded and
values left undecoded; SQLite has the keys as row ids, in a mapped and immutable file; fastconstmap
has its faster hash; marisa-trie numbers the keys of an array.
"""

import array
import ctypes
import mmap
import multiprocessing
import os
import sqlite3
import statistics
import sys
from collections.abc import Callable, Iterator
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

import numpy as np
from harness import Suite, Table, Times, race, reload

import fks_index

INTEGERS = 10_000_000
STRINGS = 1_000_000
ROUNDS = 11
#: The keys of one call: as many as the Rust benchmark gives to one batch.
RUN = 1 << 14
#: The batches of integers in one sample, which then lasts some milliseconds.
RUNS = 32
WORKERS = 8
MIB = 1 << 20
WORDS = Path("/usr/share/dict/american-english-insane")

#: Answers a list of keys.
Lookup = Callable[[list[Any]], list[Any]]


def keys_of(ids: Any) -> Any:
    """A bijection on 63 bits, which every contestant holds natively."""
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


def pairs(keys: Any, dtype: str) -> Iterator[tuple[Any, Any]]:
    for at in range(0, len(keys), RUN):
        part = keys[at : at + RUN]
        yield from zip(part.view(dtype).tolist(), values_of(part).view(dtype).tolist(), strict=True)


def one_by_one(mapping: Any) -> Lookup:
    return lambda keys: [mapping[key] for key in keys]


def race_lists(
    lookups: dict[str, Lookup], draw: Callable[[str], tuple[list[Any], list[Any]]]
) -> Times:
    """Races on fresh keys, which `draw` gives for a contestant with the answers that are due."""
    keys: list[Any] = []
    due: list[Any] = []

    def before(name: str) -> None:
        # Untimed runs win the processor's caches back from the last contestant.
        for _ in range(2):
            lookups[name](draw(name)[0])
        keys[:], due[:] = draw(name)

    def timed(lookup: Lookup) -> Callable[[], list[Any]]:
        return lambda: lookup(keys)

    calls = {name: timed(lookup) for name, lookup in lookups.items()}
    return race(calls, rounds=ROUNDS, before=before, check=lambda _, answers: answers == due)


def lmdb_lookup(lmdb: Any, file: Path, keys: Any) -> Lookup:
    with lmdb.open(str(file), subdir=False, map_size=1 << 36, max_dbs=1) as store:
        table = store.open_db(b"table", integerkey=True)
        with store.begin(table, write=True) as transaction:
            transaction.cursor().putmulti(pairs(keys, "V8"), append=True)
    reload(file)
    store = lmdb.open(str(file), subdir=False, readonly=True, lock=False, max_dbs=1)
    get = store.begin(store.open_db(b"table", integerkey=True, create=False)).get
    return lambda keys: [get(key) for key in keys]


def sqlite_lookup(file: Path, keys: Any) -> Lookup:
    with closing(sqlite3.connect(file)) as database, database:
        database.execute("create table records (key integer primary key, value integer)")
        database.executemany("insert into records values (?, ?)", pairs(keys, "u8"))
    reload(file)
    database = sqlite3.connect(f"{file.as_uri()}?immutable=1", uri=True)
    database.execute(f"pragma mmap_size = {1 << 40}")
    execute, query = database.cursor().execute, "select value from records where key = ?"
    return lambda keys: [execute(query, (key,)).fetchone()[0] for key in keys]


def single_integers(suite: Suite, table: Table, file: Path, keys: Any) -> int:
    """Races single lookups, and tells the bytes of memory that the dict took."""
    lookups = {"fks": one_by_one(fks_index.open(file))}
    if lmdb := suite.peer("lmdb"):
        lookups["py-lmdb"] = lmdb_lookup(lmdb, suite.work / "lmdb", keys)
    lookups["sqlite3"] = sqlite_lookup(suite.work / "sqlite", keys)
    without_dict = proportional_bytes()
    lookups["dict"] = one_by_one(dict(pairs(keys, "u8")))
    dict_bytes = proportional_bytes() - without_dict

    def listed(name: str, numbers: Any) -> Any:
        return numbers.view("V8" if name == "py-lmdb" else "u8").tolist()

    def draw(name: str) -> tuple[list[Any], list[Any]]:
        drawn = keys[dice.integers(0, len(keys), RUN)]
        return listed(name, drawn), listed(name, values_of(drawn))

    dice = np.random.default_rng(1)
    for name, lookup in lookups.items():
        # Steps through the keys in order, so that every page of every store is mapped.
        lookup(listed(name, keys[::64].copy()))
    times = race_lists(lookups, draw)
    table.times("one lookup", times, "ns", per=RUN)
    for peer, least in (("py-lmdb", 2), ("sqlite3", 5)):
        if peer in times:
            name = f"one lookup: speed against {peer}"
            suite.ratio(name, times[peer], times["fks"], at_least=least)
    return dict_bytes


def rust_batch(library: Path, file: Path) -> Callable[[Any], int]:
    """The sum of the values of an array of keys, from `rust_batch.rs`."""
    rust = ctypes.CDLL(str(library))
    rust.batch_open.restype = ctypes.c_void_p
    rust.batch_sum.restype = ctypes.c_uint64
    rust.batch_sum.argtypes = [ctypes.c_void_p, ctypes.c_void_p, ctypes.c_size_t]
    index = rust.batch_open(os.fsencode(file))
    if not index:
        sys.exit(f"{library} cannot open {file}")
    return lambda keys: int(rust.batch_sum(index, keys.ctypes.data, len(keys)))


def integer_batches(suite: Suite, table: Table, file: Path, keys: Any) -> None:
    """Batches in NumPy and in Rust take turns on one file, in one thread."""
    index, dice = fks_index.open(file), np.random.default_rng(2)
    in_numpy, in_rust = "get_many of a NumPy array", "the same batch in Rust"
    batches: dict[str, Callable[[Any], Any]] = {in_numpy: index.get_many}
    if (library := suite.fks.with_name("librust_batch.so")).exists():
        batches[in_rust] = rust_batch(library, file)
    else:
        suite.missing(in_rust, "`benches/install runner` builds its library")
    runs: list[Any] = []

    def timed(batch: Callable[[Any], Any]) -> Callable[[], Any]:
        def call() -> Any:
            # Only the last answer is kept, so that each reuses the memory of the one before.
            for run in runs:
                answer = batch(run)
            return answer

        return call

    def before(name: str) -> None:
        # One untimed sample, on other keys, wins the processor's caches back.
        drawn = keys[dice.integers(0, len(keys), (2, RUNS, RUN))]
        runs[:] = drawn[0]
        calls[name]()
        runs[:] = drawn[1]

    def check(name: str, answer: Any) -> bool:
        due = values_of(runs[-1])
        return bool(answer == int(due.sum()) if name == in_rust else np.array_equal(answer, due))

    def draw(_: str) -> tuple[list[Any], list[Any]]:
        drawn = keys[dice.integers(0, len(keys), RUN)]
        return drawn.tolist(), values_of(drawn).tolist()

    lists = race_lists({"fks": index.get_many}, draw)
    table.times("get_many of a list", lists, "ns", per=RUN)
    calls = {name: timed(batch) for name, batch in batches.items()}
    times = race(calls, rounds=3 * ROUNDS, before=before, check=check)
    for row, seconds in times.items():
        table.times(row, {"fks": seconds}, "ns", per=RUNS * RUN)
    if in_rust in times:
        suite.ratio(f"{in_numpy}: time against Rust", times[in_numpy], times[in_rust], at_most=1.3)


def proportional_bytes() -> int:
    """This process's memory, with each shared page divided among those that share it."""
    rollup = Path("/proc/self/smaps_rollup").read_text()
    return int(rollup.partition("\nPss:")[2].split()[0]) * 1024


def work(index: Any, count: int, together: Any, growths: Any) -> None:
    """Reads every record, and tells how much that added to its memory."""
    keys_of(np.ma.arange(RUN))
    together.wait()
    before = proportional_bytes()
    together.wait()
    is_right = all(np.array_equal(index.get_many(run), values_of(run)) for run in all_keys(count))
    together.wait()
    growths.put(proportional_bytes() - before if is_right else None)
    together.wait()


def memory_of_workers(file: Path, count: int) -> int:
    """What the records add to the memory of all workers together."""
    context = multiprocessing.get_context("spawn")
    together, growths = context.Barrier(WORKERS, timeout=300), context.Queue()
    # Closed before they measure, or this process would take a share of the pages.
    with fks_index.open(file) as index:
        arguments = (index, count, together, growths)
        workers = [context.Process(target=work, args=arguments) for _ in range(WORKERS)]
        for worker in workers:
            worker.start()
    each = [growths.get(timeout=300) for _ in workers]
    for worker in workers:
        worker.join()
    if None in each:
        sys.exit("a worker got a wrong answer")
    return int(sum(each))


def integers(suite: Suite) -> None:
    count, file = suite.scaled(INTEGERS, at_least=1000), suite.work / "integers.fks"
    table = suite.table(f"{count:,} keys, int → int")
    keys = np.sort(keys_of(np.arange(count)))
    fks_index.build(file, keys, values_of(keys))
    reload(file)
    # First, while this process has no mapping of the file.
    shared, size = memory_of_workers(file, count), file.stat().st_size
    dict_bytes = single_integers(suite, table, file, keys)
    integer_batches(suite, table, file, keys)
    table.figure("file", "fks", size / MIB, "MiB")
    for name, each in (("fks", shared / WORKERS), ("dict", dict_bytes)):
        table.figure(f"memory for each of {WORKERS} workers", name, each / MIB, "MiB")
    suite.target(f"{WORKERS} workers: copies of the index in memory", shared / size, at_most=1.1)


def mapped(file: Path) -> mmap.mmap:
    """A mapping on huge pages, as ours is."""
    reload(file)
    with file.open("rb") as stream:
        pages = mmap.mmap(stream.fileno(), 0, prot=mmap.PROT_READ)
    with suppress(OSError):
        pages.madvise(mmap.MADV_HUGEPAGE)
    pages[:: mmap.PAGESIZE]
    return pages


def strings(suite: Suite) -> None:
    count, words = suite.scaled(STRINGS, at_least=1000), WORDS.read_text("utf-8").split()
    keys = [f"{words[i % len(words)]}:{i * 0x9E377 % (1 << 20):05x}" for i in range(count)]
    records = {key: i for i, key in enumerate(keys)}
    table = suite.table(f"{len(records):,} keys, str → int")

    file = suite.work / "strings.fks"
    fks_index.build(file, records)
    reload(file)
    index = fks_index.open(file)
    singles = {"fks": one_by_one(index)}
    lists: dict[str, Lookup] = {"fks": index.get_many}
    sizes = {"fks": file.stat().st_size}
    if module := suite.peer("fastconstmap"):
        kinds = {"": module.VerifiedConstMap, " paired": module.PairedVerifiedConstMap}
        for suffix, kind in kinds.items():
            name = f"fastconstmap{suffix}"
            kind(records, hash="xxh3").save(suite.work / name)
            pages = mapped(suite.work / name)
            peer = kind.from_buffer(pages)
            singles[name], lists[name], sizes[name] = one_by_one(peer), peer.get_many, len(pages)
    if module := suite.peer("marisa_trie"):
        trie, values = module.Trie(records), array.array("Q", bytes(8 * len(records)))
        for key, value in records.items():
            values[trie[key]] = value
        singles["marisa-trie"] = lambda keys: [values[trie[key]] for key in keys]
        sizes["marisa-trie"] = len(trie.tobytes()) + 8 * len(values)
    singles["dict"] = one_by_one(records)

    def draw(_: str) -> tuple[list[Any], list[Any]]:
        drawn = [keys[i] for i in dice.integers(0, count, RUN).tolist()]
        # New strings, as from a request or a file: none has its hash yet, and none is a dict's own.
        return [key.encode().decode() for key in drawn], [records[key] for key in drawn]

    dice = np.random.default_rng(3)
    for row, lookups in (("one lookup", singles), ("get_many of a list", lists)):
        times = race_lists(lookups, draw)
        table.times(row, times, "ns", per=RUN)
        if rivals := [rounds for name, rounds in times.items() if name.startswith("fastconstmap")]:
            name = f"str → int, {row}: speed against the faster fastconstmap"
            suite.ratio(name, min(rivals, key=statistics.median), times["fks"], at_least=1)
    for name, size in sizes.items():
        table.figure("size", name, size / len(records), "B/key")


def main() -> None:
    suite = Suite(__doc__)
    suite.log("integers")
    integers(suite)
    suite.log("strings")
    strings(suite)


if __name__ == "__main__":
    main()
