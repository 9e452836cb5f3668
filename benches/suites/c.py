"""Races the C library against Rust's typed index and tinycdb's C API, all in this process."""

import ctypes
import os
import random
import subprocess
import sys
import time
from collections.abc import Callable
from ctypes import c_char_p, c_size_t, c_uint32, c_uint64, c_void_p
from pathlib import Path

from harness import ROOT, Suite, Timed, race, reload

SOURCES = Path(__file__).with_name("c")
DICTIONARY = Path("/usr/share/dict/american-english-insane")
LONGEST_KEY = 128


def run(*command: str | Path) -> None:
    subprocess.run(command, cwd=ROOT, stdout=sys.stderr, check=True)


def compile_loops(work: Path) -> tuple[ctypes.CDLL, ctypes.CDLL, ctypes.CDLL]:
    """The loops on libfks.so and on libfks.a, as `tools/c/install` leaves them, and in Rust."""
    built = ROOT / os.environ.get("CARGO_TARGET_DIR", "target") / "release"
    run(ROOT / "benches/install", "products")
    run(ROOT / "tools/c/install", "--from", built, work)

    cc = ["cc", "-O2", "-shared", "-fPIC", "-Wl,--exclude-libs=ALL", f"{SOURCES}/loops.c"]
    cc += [f"-I{work}/include", f"-L{work}/lib", "-l:libcdb.a"]
    run(*cc, "-lfks", f"-Wl,-rpath,{work}/lib", "-o", work / "shared.so")
    run(*cc, "-l:libfks.a", "-lm", "-o", work / "static.so")
    rustc = ["rustc", "--edition=2024", "-Copt-level=3", "--crate-type=cdylib"]
    rustc += [f"--extern=fks_index={built}/libfks_index.rlib", f"-Ldependency={built}/deps"]
    run(*rustc, SOURCES / "loops.rs", "-o", work / "rust.so")
    shared, static, rust = (ctypes.CDLL(f"{work}/{of}.so") for of in ("shared", "static", "rust"))
    return shared, static, rust


def main() -> None:
    suite = Suite(__doc__)
    if not (DICTIONARY.exists() and Path("/usr/include/cdb.h").exists()):
        suite.missing("tinycdb", "it takes Debian's libcdb-dev and wamerican-insane")
        return
    records, count = suite.scaled(10_000_000), suite.scaled(200_000, at_least=2000)
    shared, static, rust = compile_loops(suite.work)

    words = DICTIONARY.read_bytes().splitlines()
    random.Random(0).shuffle(words)
    lines = b"\n".join(words)
    shared.set_words(lines, c_size_t(len(words)))
    files = suite.work / "words.fks", suite.work / "words.cdb"
    paths = [bytes(file) for file in files]
    if shared.build(*paths, c_uint64(records)):
        sys.exit("cannot build the files")
    reload(*files)
    if shared.open_both(*paths) or static.open_both(*paths):
        sys.exit("cannot open the files")
    rust.open_index(paths[0])

    keys, bounds = ctypes.create_string_buffer(count * LONGEST_KEY), (c_uint32 * (count + 1))()
    shared.draw.restype = c_uint64
    expected = 0

    def draw(_: str) -> None:
        nonlocal expected
        expected = shared.draw(keys, bounds, c_size_t(count), c_uint64(records))

    def contestant(library: ctypes.CDLL, name: str) -> Callable[[], Timed]:
        loop = ctypes.CFUNCTYPE(c_uint64, c_char_p, c_void_p, c_size_t)((name, library))

        def timed() -> Timed:
            start = time.thread_time()
            answer = loop(keys, bounds, count)
            return Timed(time.thread_time() - start, answer)

        return timed

    def row(contestants: dict[str, Callable[[], Timed]]) -> dict[str, list[float]]:
        return race(
            contestants, rounds=21, warm_up=3, before=draw, check=lambda _, sum: sum == expected
        )

    def ours(work: str) -> dict[str, Callable[[], Timed]]:
        return {
            "libfks.so": contestant(shared, f"fks_{work}"),
            "libfks.a": contestant(static, f"fks_{work}"),
            "Rust": contestant(rust, f"rust_{work}"),
        }

    loop = row(ours("loop") | {"tinycdb": contestant(static, "cdb_loop")})
    table = suite.table(f"{records:,} byte keys, from C")
    table.times("loop of hits", loop, "ns", per=count)
    table.times("batch of hits", row(ours("batch")), "ns", per=count)
    for name in ("libfks.so", "libfks.a"):
        suite.ratio(f"{name}, loop: time against Rust", loop[name], loop["Rust"], at_most=1.3)
        suite.ratio(f"{name}, loop: speed against tinycdb", loop["tinycdb"], loop[name], at_least=2)


if __name__ == "__main__":
    main()
