"""Both readers refuse a compressed file whose dictionary section or frames are wrong."""

import pytest
import zstandard
from fks_compressed import inflate
from fks_file import DICTIONARY, File
from fks_types import Corrupt
from test_reader import HEADER, INDEXES, assert_both_reject, edited


def test_a_wrong_sum_and_a_missing_section(tmp_path):
    path, data = tmp_path / "index.fks", INDEXES["compressed"].read_bytes()
    path.write_bytes(edited(data, DICTIONARY, 0, bytes([File(data).sections[DICTIONARY][0] ^ 1])))
    assert_both_reject(path, Corrupt, "`original`")
    path.write_bytes(edited(INDEXES["vec-empty"].read_bytes(), HEADER, 32, b"\x08"))
    assert_both_reject(path, Corrupt, "missing")


def test_a_stored_value_is_one_frame():
    frame = zstandard.compress(b"ada" * 9)[4:]
    assert inflate(frame, b"") == b"ada" * 9
    for spoiled in (b"", frame[:-1], frame + b"\0"):
        with pytest.raises(Corrupt):
            inflate(spoiled, b"")
