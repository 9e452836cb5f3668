"""Lookups over HTTP, counted at a server that holds each request for 20 ms, beside SQLite."""

import asyncio
import http.client
import os
import random
import sqlite3
import statistics
import threading
import time
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy
import pyarrow
import pyarrow.compute
import pyarrow.csv
from harness import Suite, race

import fks_index

DELAY = 0.020
LOOKUPS = 25
BATCH = 1000


@dataclass(frozen=True)
class Cost:
    trips: int
    requests: int
    kibibytes: float
    seconds: float


class Server:
    """Serves ranges of the files in a folder, and notes when each request came and was answered."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.log: list[tuple[float, float, int]] = []
        loop = asyncio.new_event_loop()
        start = loop.create_server(lambda: Connection(self), "127.0.0.1", 0, backlog=256)
        self.port = loop.run_until_complete(start).sockets[0].getsockname()[1]
        threading.Thread(target=loop.run_forever, daemon=True).start()

    def url(self, name: str) -> str:
        return f"http://127.0.0.1:{self.port}/{name}"

    def cost(self, work: Callable[[], Any]) -> tuple[Any, Cost]:
        """The round trips are the longest chain of requests, each after the last one's reply."""
        self.log.clear()
        start = time.perf_counter()
        answer = work()
        seconds = time.perf_counter() - start
        trips, free = 0, 0.0
        for came, answered, _ in self.log:
            if came >= free:
                trips, free = trips + 1, answered
        return answer, Cost(trips, len(self.log), sum(one[2] for one in self.log) / 1024, seconds)


class Connection(asyncio.Protocol):
    def __init__(self, server: Server) -> None:
        self.server, self.head = server, b""

    def connection_made(self, transport: Any) -> None:
        self.transport = transport

    def data_received(self, data: bytes) -> None:
        self.head += data
        if self.head.endswith(b"\r\n\r\n"):
            asyncio.get_running_loop().call_later(DELAY, self.answer, self.head, time.monotonic())
            self.head = b""

    def answer(self, head: bytes, came: float) -> None:
        path = self.server.folder / head.split()[1].decode().lstrip("/")
        first, last = map(int, head.partition(b"bytes=")[2].split()[0].split(b"-"))
        try:
            with path.open("rb", buffering=0) as file:
                body, size = os.pread(file.fileno(), last + 1 - first, first), path.stat().st_size
            status = f"206 Partial\r\nContent-Range: bytes {first}-{first + len(body) - 1}/{size}"
        except OSError:
            status, body = "404 Not Found", b""
        self.server.log.append((came, time.monotonic(), len(body)))
        reply = f"HTTP/1.1 {status}\r\nContent-Length: {len(body)}\r\n\r\n"
        self.transport.write(reply.encode() + body)


def open_sqlite(apsw: Any, server: Server, name: str) -> Callable[[str], str | None]:
    """SQLite reads each page by one request, on a connection that stays open, and caches 64 MiB."""

    class File:
        def __init__(self) -> None:
            self.link = http.client.HTTPConnection("127.0.0.1", server.port)

        def xRead(self, amount: int, offset: int) -> bytes:
            headers = {"Range": f"bytes={offset}-{offset + amount - 1}"}
            self.link.request("GET", f"/{name}", headers=headers)
            return self.link.getresponse().read()

        def xFileSize(self) -> int:
            return (server.folder / name).stat().st_size

        def xDeviceCharacteristics(self) -> int:
            return int(apsw.SQLITE_IOCAP_IMMUTABLE)

        def xSectorSize(self) -> int:
            return 4096

        def xFileControl(self, *_: object) -> bool:
            return False

        def xClose(self) -> None:
            self.link.close()

    system = type("System", (apsw.VFS,), {"xOpen": lambda *_: File()})("http", "")
    database = apsw.Connection(f"/{name}", flags=apsw.SQLITE_OPEN_READONLY, vfs="http")
    database.execute("PRAGMA cache_size = -65536")
    database.execute("SELECT 1 FROM t WHERE 0")

    def get(key: str, _keeps_alive: object = system) -> str | None:
        row = database.execute("SELECT value FROM t WHERE key = ?", (key,)).fetchone()
        return None if row is None else str(row[0])

    return get


def key_of(number: int) -> str:
    return f"user{number:09}"


def value_of(key: str) -> str:
    return f"the record of {key}"


suite = Suite(__doc__)
count = suite.scaled(10_000_000, at_least=100_000)
compute: Any = pyarrow.compute
digits = compute.utf8_lpad(pyarrow.array(numpy.arange(count)).cast("string"), 9, "0")
keys = compute.binary_join_element_wise("user", digits, "")
values = compute.binary_join_element_wise("the record of ", keys, "")
fks_index.build(suite.work / "a.fks", keys, values)
plain = pyarrow.csv.WriteOptions(quoting_style="none")
pyarrow.csv.write_csv(pyarrow.table({"id": keys, "text": values}), suite.work / "a.csv", plain)
fks_index.index_dataset(suite.work / "a.csv", key="id")
del digits, keys, values
few = min(count, 20_000)
fks_index.build(suite.work / "long.fks", {key_of(n): key_of(n) * 300 for n in range(few)})

server, draw = Server(suite.work), random.Random(1)
table = suite.table(f"{count:,} keys over HTTP, 20 ms a request")


def sample(size: int, among: int = count) -> list[str]:
    return [key_of(number) for number in draw.sample(range(among), size)]


def report(row: str, name: str, costs: list[Cost]) -> None:
    table.figure(f"{row}: round trips", name, statistics.mean(one.trips for one in costs), "")
    table.figure(f"{row}: bytes", name, statistics.mean(one.kibibytes for one in costs), "KiB")
    table.figure(f"{row}: time", name, statistics.mean(one.seconds for one in costs) * 1e3, "ms")


def lookups(get: Callable[[str], Any], keys: list[str], right: Callable[[str], Any]) -> list[Cost]:
    found = [server.cost(partial(get, key)) for key in keys]
    if [answer for answer, _ in found] != [right(key) for key in keys]:
        raise SystemExit("a wrong answer")
    return [cost for _, cost in found]


def bound(name: str, costs: list[Cost], trips: int, kibibytes: int | None = None) -> None:
    suite.target(f"{name}: most round trips", max(one.trips for one in costs), "", at_most=trips)
    if kibibytes is not None:
        most = max(one.kibibytes for one in costs)
        suite.target(f"{name}: most bytes", most, "KiB", at_most=kibibytes)


def opened(name: str, **options: Any) -> tuple[Any, Cost]:
    return server.cost(lambda: fks_index.open(server.url(name), **options))


# Without a cache, each lookup costs what the first one does.
(index, opening), (dataset, by_dataset) = opened("a.fks", cache=0), opened("a.csv", cache=0)
report("opening", "fks", [opening])
bound("opening", [opening, by_dataset], 2, 256)
costs = lookups(index.get, sample(LOOKUPS), value_of)
report("a first lookup", "fks", costs)
bound("a short record", costs, 2, 32)
bound(
    "a dataset's record", lookups(dataset.get, sample(LOOKUPS), lambda k: f"{k},{value_of(k)}"), 3
)
long = opened("long.fks", cache=0)[0]
bound("a long record", lookups(long.get, sample(LOOKUPS, few), lambda key: key * 300), 3)
report("a later lookup", "fks", lookups(opened("a.fks")[0].get, sample(100), value_of)[50:])

index, opening = opened("a.fks", cache=0, preload=True)
report("opening", "fks, preloaded", [opening])
costs = lookups(index.get, sample(LOOKUPS), value_of)
report("a first lookup", "fks, preloaded", costs)
bound("after preloading", costs, 1)
costs = lookups(index.get, [key_of(count + n) for n in range(300)], lambda _: None)
free = 100 * sum(one.trips == 0 for one in costs) / len(costs)
suite.target("after preloading: absent keys without a request", free, "%", at_least=50)

# Each starts with an empty cache. The loop takes a twentieth of the keys, or it would take 40 s.
wanted: list[str] = []
handles: list[Any] = []


def prepare(_: str) -> None:
    wanted[:], handles[:] = sample(BATCH), [opened("a.fks")[0]]


times = race(
    {
        "batch": lambda: handles[0].get_many(wanted),
        "loop": lambda: [handles[0][key] for key in wanted[: BATCH // 20]],
    },
    rounds=3,
    warm_up=0,
    before=prepare,
    check=lambda _, answer: answer == [value_of(key) for key in wanted[: len(answer)]],
)
loop = [seconds * 20 for seconds in times["loop"]]
suite.ratio("1,000 keys: a batch's speed against a loop", loop, times["batch"], at_least=20)
table.times("1,000 keys: time a key", {"fks": times["batch"]}, per=BATCH)
_, batch = server.cost(partial(index.get_many, sample(BATCH)))
table.figure("1,000 keys: time a key", "fks, preloaded", batch.seconds * 1e3 / BATCH, "ms")

if apsw := suite.peer("apsw"):
    with closing(sqlite3.connect(suite.work / "a.sqlite")) as writer:
        writer.executescript(f"""
            PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF;
            CREATE TABLE t (key TEXT PRIMARY KEY, value TEXT) WITHOUT ROWID;
            WITH RECURSIVE up(n) AS (SELECT 0 UNION ALL SELECT n + 1 FROM up LIMIT {count})
            INSERT INTO t SELECT printf('user%09d', n), printf('the record of user%09d', n) FROM up;
        """)
    get, opening = server.cost(lambda: open_sqlite(apsw, server, "a.sqlite"))
    report("opening", "SQLite", [opening])
    costs = lookups(get, sample(100), value_of)
    report("a first lookup", "SQLite", costs[:1])
    report("a later lookup", "SQLite", costs[50:])
    # It reads one page at a time, so a batch is a loop; in key order, neighbours share their pages.
    in_order = sorted(sample(BATCH))[: BATCH // 10]
    seconds = statistics.mean(one.seconds for one in lookups(get, in_order, value_of))
    table.figure("1,000 keys: time a key", "SQLite", seconds * 1e3, "ms")
