"""Both readers agree on vectors, JSON, dates and tuples, whole and damaged."""

import struct

import pytest
from fks_file import HEAP, TABLES, File
from fks_reader import Index
from fks_types import Corrupt, TooNew
from test_reader import HEADER, INDEXES, assert_both_reject, assert_holds, edited, fks


@pytest.mark.parametrize("flags", [[], ["--duplicates", "all"], ["--shards", "2"]])
@pytest.mark.parametrize("length", [3, 249])
def test_the_command_writes_vectors_as_specified(tmp_path, flags, length):
    rows = {b"k" * n: [n + i / 4 for i in range(length)] for n in [*range(1, 20), 300]}
    text = b"".join(key + f" {' '.join(map(str, row))}\n".encode() for key, row in rows.items())
    reading = ["--delimiter", "space", "--no-header", "--value", "2..", "--value-type", "vec:f64"]
    fks("build", "-", *reading, *flags, "-o", tmp_path / "index", stdin=text)
    index = Index(tmp_path / "index")
    assert_holds(index, [(key, struct.pack(f"<{length}d", *row)) for key, row in rows.items()])
    index.verify()


@pytest.mark.parametrize(
    ("name", "part", "at", "new", "error"),
    [
        ("vec-words", HEAP, 254, b"\1", Corrupt),
        ("vec-words", HEADER, 116, b"\x0d", Corrupt),
        ("vec-words", HEADER, 116, b"\0", Corrupt),
        ("vec-words", HEADER, 121, b"\x1c", TooNew),
        ("tuple-json", TABLES, b"null", b"N", Corrupt),
        ("tuple-json", HEADER, 120, b"\x0a", Corrupt),
        # Each makes the type stricter than what the file holds.
        ("tuple-json", HEADER, 121, b"\x0e", Corrupt),
        ("vec-padded", HEADER, 120, b"\x0d", Corrupt),
    ],
)
def test_damage(tmp_path, name, part, at, new, error):
    data = INDEXES[name].read_bytes()
    at = at if isinstance(at, int) else File(data).sections[part].index(at)
    (tmp_path / "index.fks").write_bytes(edited(data, part, at, new))
    assert_both_reject(tmp_path / "index.fks", error)
