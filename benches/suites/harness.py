"""What every suite shares: its arguments, fair races, and its output. See benches/README.md."""

import argparse
import gc
import importlib
import json
import mmap
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

#: The top of the repository.
ROOT = Path(__file__).resolve().parents[2]

#: The seconds that each contestant took in each round.
Times = Mapping[str, Sequence[float]]

PER_SECOND = {"s": 1.0, "ms": 1e3, "µs": 1e6, "ns": 1e9}


@dataclass(frozen=True)
class Timed:
    """What a contestant returns if it holds the clock itself, as another program does."""

    seconds: float
    answer: Any = None


def race(
    contestants: Mapping[str, Callable[[], Any]],
    *,
    rounds: int = 7,
    warm_up: int = 1,
    before: Callable[[str], object] | None = None,
    check: Callable[[str, Any], object] | None = None,
) -> dict[str, list[float]]:
    """Calls each contestant once a round, and keeps the seconds of all but the warm-up rounds.

    `before(name)` runs ahead of each call, to draw fresh keys or to evict a file, and
    `check(name, answer)` after it, to raise or return False if the answer is wrong. Neither is
    timed. Each round starts with the next contestant, so that none always goes first.
    """
    names = list(contestants)
    times: dict[str, list[float]] = {name: [] for name in names}
    for turn in range(-warm_up, rounds):
        first = turn % len(names)
        for name in names[first:] + names[:first]:
            if before is not None:
                before(name)
            timed = _time(contestants[name])
            verdict = None if check is None else check(name, timed.answer)
            if verdict is not None and not verdict:
                sys.exit(f"{name} gave a wrong answer")
            if turn >= 0:
                times[name].append(timed.seconds)
            del timed
    return times


def _time(call: Callable[[], Any]) -> Timed:
    # A collection would charge one contestant for walking the objects of all.
    gc.disable()
    try:
        start = time.perf_counter()
        answer = call()
        seconds = time.perf_counter() - start
    finally:
        gc.enable()
    return answer if isinstance(answer, Timed) else Timed(seconds, answer)


def evict(*files: Path) -> None:
    """Drops files that nobody has mapped from the page cache."""
    for file in files:
        with file.open("rb") as stream:
            os.fsync(stream.fileno())
            os.posix_fadvise(stream.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)


def reload(*files: Path) -> None:
    """Reads files into the page cache afresh, on huge pages if possible, as the runner does."""
    evict(*files)
    for file in (file for file in files if file.stat().st_size):
        with file.open("rb") as stream, mmap.mmap(stream.fileno(), 0, prot=mmap.PROT_READ) as pages:
            with suppress(OSError):
                pages.madvise(mmap.MADV_HUGEPAGE)
            pages[:: mmap.PAGESIZE]


def _emit(**line: object) -> None:
    print(json.dumps(line, ensure_ascii=False, allow_nan=False), flush=True)


@dataclass(frozen=True)
class Table:
    """A table of the docs, with a column for each contestant and `caption` in its corner."""

    name: str
    caption: str

    def figure(self, row: str, contestant: str, value: float, unit: str) -> None:
        """One cell, such as a size or a count."""
        cell = {"row": row, "contestant": contestant, "value": float(value), "unit": unit}
        _emit(table=self.name, caption=self.caption, **cell)

    def times(self, row: str, times: Times, unit: str = "ms", *, per: int = 1) -> None:
        """A row of median times in s, ms, µs or ns, for one of the `per` operations of a call."""
        for name, seconds in times.items():
            self.figure(row, name, statistics.median(seconds) * PER_SECOND[unit] / per, unit)


class Suite:
    """The command line of a suite, and what it reports. The script's name is the suite's."""

    def __init__(self, description: str | None = None) -> None:
        parser = argparse.ArgumentParser(description=description)
        parser.add_argument("--scale", type=float, default=1.0, help="multiplies every size")
        parser.add_argument("--fks", default="fks", metavar="PATH", help="the command")
        parser.add_argument("--work", type=Path, metavar="DIR", help="where the files go")
        options = parser.parse_args()
        if not options.scale > 0:
            parser.error("--scale must be above 0")
        if options.work is not None:
            options.work.mkdir(parents=True, exist_ok=True)
        self.name = Path(sys.argv[0]).stem
        self.scale: float = options.scale
        self.fks = Path(shutil.which(options.fks) or options.fks).absolute()
        self._work = tempfile.TemporaryDirectory(prefix=f"{self.name}-", dir=options.work)
        #: An empty folder, which is removed at exit.
        self.work = Path(self._work.name).resolve()

    def scaled(self, size: int, *, at_least: int = 1) -> int:
        return max(at_least, round(size * self.scale))

    def log(self, message: str) -> None:
        print(f"{self.name}: {message}", file=sys.stderr, flush=True)

    def run(self, *arguments: str | Path, stdin: bytes = b"") -> bytes:
        """Runs `fks` and gives its output. Its messages are shown only if it fails."""
        done = subprocess.run([self.fks, *arguments], input=stdin, capture_output=True, check=False)
        if done.returncode != 0:
            sys.stderr.buffer.write(done.stderr)
            done.check_returncode()
        return done.stdout

    def table(self, caption: str) -> Table:
        """A table for one workload, such as "1 million rows of 128 floats"."""
        return Table(self.name, caption)

    def target(
        self,
        name: str,
        measured: float | Sequence[float],
        unit: str = "×",
        *,
        at_least: float | None = None,
        at_most: float | None = None,
    ) -> None:
        """A bound on one figure, or on the median of a figure for each round."""
        if (at_least is None) == (at_most is None):
            raise ValueError("a target has one of at_least and at_most")
        bound = {"at_most": at_most} if at_least is None else {"at_least": at_least}
        rounds = [float(one) for one in measured] if isinstance(measured, Sequence) else []
        value = statistics.median(rounds) if isinstance(measured, Sequence) else float(measured)
        _emit(target=f"{self.name}, {name}", measured=value, rounds=rounds, unit=unit, **bound)

    def ratio(
        self,
        name: str,
        over: Sequence[float],
        under: Sequence[float],
        *,
        at_least: float | None = None,
        at_most: float | None = None,
    ) -> None:
        """A bound on `over / under`, round by round. For a speed, `over` is the peer's times."""
        ratios = [a / b for a, b in zip(over, under, strict=True)]
        self.target(name, ratios, at_least=at_least, at_most=at_most)

    def missing(self, peer: str, why: str) -> None:
        """Names a peer that could not race. Leave out its column and its targets."""
        _emit(missing=peer, table=self.name, why=why)

    def peer(self, module: str) -> Any:
        """Imports a peer's module, or else names it as missing and returns None."""
        try:
            return importlib.import_module(module)
        except ImportError as error:
            self.missing(module, str(error))
            return None
