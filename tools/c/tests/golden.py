"""Holds what C reads from each golden file to its listing, and its JSON to the command's.

A new kind of index adds a golden file, and so is tested from C with no change here.
"""

import json
import subprocess
import sys
from pathlib import Path


def lines(*command: str | Path) -> list[bytes]:
    return subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout.splitlines()


def check(lister: str, fks: str, listing: Path) -> None:
    index = listing.with_name(listing.name.replace(".expected.json", ".fks"))
    expected, found = json.loads(listing.read_bytes()), lines(lister, index)
    if "too_new" in expected:
        assert found == [b"too new"], index
        return
    records = [line.decode().split(" ", 2) for line in found]
    by_key = sorted(records, key=lambda record: record[0])
    assert [f"{key} {value}" for key, value, _ in by_key] == expected["records"], index
    dumped = [json.loads(line) for line in lines(fks, "dump", "--format", "jsonl", index)]
    values = [record.get("value", True) for record in dumped]
    assert [json.loads(record[2]) for record in records] == values, index


if __name__ == "__main__":
    listings = sorted(Path(sys.argv[3]).glob("*/*.expected.json"))
    assert listings, "no golden files"
    for listing in listings:
        check(sys.argv[1], sys.argv[2], listing)
