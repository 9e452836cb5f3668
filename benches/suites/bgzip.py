"""One name among 2 million in a FASTA file compressed with bgzip, against `samtools faidx`."""

import random
import shutil
import subprocess
from pathlib import Path

from harness import Suite, race, reload

BASES = bytes(b"ACGT"[byte & 3] for byte in range(256))
#: `samtools faidx` is told this width, so that both print the same lines.
LENGTH = 100


def name(number: int) -> str:
    return f"read{number * 2654435761 % 2**32:010}"


def run(*command: str | Path) -> bytes:
    return subprocess.run(command, capture_output=True, check=True).stdout


def main() -> None:
    suite = Suite(__doc__)
    if not (shutil.which("samtools") and shutil.which("bgzip")):
        suite.missing("samtools", "install samtools and bgzip (Debian: samtools, tabix)")
        return
    count, dice = suite.scaled(2_000_000, at_least=1000), random.Random(1)
    bases = dice.randbytes(count * LENGTH).translate(BASES)

    def record(number: int) -> bytes:
        start = number * LENGTH
        return b">%s\n%s\n" % (name(number).encode(), bases[start : start + LENGTH])

    suite.log(f"writing {count:,} sequences")
    plain, packed = suite.work / "reads.fa", suite.work / "reads.fa.gz"
    with plain.open("wb") as stream:
        stream.writelines(map(record, range(count)))
    run("bgzip", "--threads", "2", "--compress-level", "2", plain)
    ours = [Path(f"{packed}.fks")]
    theirs = [Path(f"{packed}.fai"), Path(f"{packed}.gzi")]

    table = suite.table(f"{count:,} sequences of {LENGTH} bases, in bgzip")
    builds = {
        "fks": lambda: suite.run("index", packed),
        "samtools faidx": lambda: run("samtools", "faidx", packed),
    }
    table.times("indexing", race(builds, rounds=1, warm_up=0), "s")
    for contestant, files in zip(builds, (ours, theirs), strict=True):
        size = sum(file.stat().st_size for file in files)
        table.figure("the index, for each name", contestant, size / count, "B")

    reload(packed, *ours, *theirs)
    wanted = 0

    def draw(_: str) -> None:
        nonlocal wanted
        wanted = dice.randrange(count)

    lookups = {
        "fks": lambda: suite.run("get", packed, name(wanted)),
        "samtools faidx": lambda: run("samtools", "faidx", "-n", str(LENGTH), packed, name(wanted)),
    }
    times = race(lookups, before=draw, check=lambda _, answer: answer == record(wanted))
    table.times("one name, the whole command", times)
    suite.ratio("one name, against samtools", times["samtools faidx"], times["fks"], at_least=10)


if __name__ == "__main__":
    main()
