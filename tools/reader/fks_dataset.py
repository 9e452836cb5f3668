"""The files that an index beside a dataset points into (spec section 9)."""

import codecs
import json
import os
import re
from bisect import bisect_right
from dataclasses import dataclass
from functools import cache
from itertools import accumulate
from pathlib import Path, PurePath
from zlib import crc32

from fks_types import Cursor, Stale, require, uint

FORMATS = ("csv", "tsv", "jsonl", "lines", "tar", "fasta", "fastq")
WHITE_SPACE = b"\t\n\f\r "
END_OF_BOM = b"\xbf\xff"
TAR_HEADER = 512
PIECE = 4096

# Python's nearest codec for each WHATWG name. Some differ from the standard in rare characters.
CODECS = {
    **{name: name for name in ("UTF-8", "UTF-16LE", "UTF-16BE", "EUC-JP", "gb18030")},
    **{name: name for name in ("IBM866", "KOI8-R", "KOI8-U", "macintosh")},
    **{f"ISO-8859-{n}": f"iso8859-{n}" for n in (*range(2, 9), 10, *range(13, 17))},
    **{f"windows-{n}": f"cp{n}" for n in (874, *range(1250, 1259))},
    "Big5": "big5hkscs",
    "EUC-KR": "cp949",
    "GBK": "gb18030",
    "ISO-8859-8-I": "iso8859-8",
    "Shift_JIS": "cp932",
    "x-mac-cyrillic": "mac-cyrillic",
    "x-user-defined": "",
}


@cache
def windows_table(codec: str) -> str:
    """WHATWG fills a code page's gaps from 80 to 9F with the controls of the same numbers."""
    gaps = [chr(i) if i < 0xA0 else "\ufffe" for i in range(256)]
    return "".join(bytes([i]).decode(codec, "ignore") or gaps[i] for i in range(256))


def decode(record: bytes, encoding: str) -> str:
    if encoding == "x-user-defined":
        return "".join(chr(byte if byte < 0x80 else 0xF700 + byte) for byte in record)
    try:
        if encoding.startswith("windows-"):
            return codecs.charmap_decode(record, "strict", windows_table(CODECS[encoding]))[0]
        return record.decode(CODECS[encoding])
    except UnicodeDecodeError:
        raise Stale(f"a record is not {encoding}") from None


def member_value(span: bytes) -> bytes:
    """Drop the name before a member's value, and the byte after a number."""
    if span.startswith((b"{", b"[")):
        return span
    text = span.decode(errors="surrogateescape")
    name = re.match(r'"(?:[^"\\]|\\.)*"\s*:\s*', text)
    start = name.end() if name else 0
    end = json.JSONDecoder().raw_decode(text, start)[1]
    return text[start:end].encode(errors="surrogateescape")


@dataclass(frozen=True)
class DataFile:
    path: Path
    length: int
    sample: int
    crc: int
    format: str
    encoding: str

    def _read(self, start: int, length: int) -> bytes:
        with self.path.open("rb") as file:
            file.seek(start)
            return file.read(length)

    def _expect(self, holds: bool) -> None:
        require(holds, f"{self.path} has changed or is missing", Stale)

    def check_sample(self) -> None:
        self._expect(self.path.is_file() and self.path.stat().st_size == self.length)
        if self.length <= 8 * PIECE:
            sample = self._read(0, self.length)
        else:
            sample = b"".join(self._read((self.length - PIECE) * i // 7, PIECE) for i in range(8))
        self._expect(crc32(sample) == self.sample)

    def check_whole(self) -> None:
        crc = 0
        with self.path.open("rb") as file:
            while chunk := file.read(2**20):
                crc = crc32(chunk, crc)
        self._expect(crc == self.crc)

    def record(self, start: int, length: int, crc: int) -> bytes:
        require(start + length <= self.length, "a record lies outside its file")
        lead = TAR_HEADER if self.format == "tar" else 0
        require(start >= lead, "a tar member has no room for its header")
        covered = self._read(start - lead, lead + length)
        self._expect(crc32(covered) == crc)
        if self.format not in ("tar", "jsonl"):
            self._expect(self._neighbours_end_it(start, start + length))
        record = covered[lead:]
        record = decode(record, self.encoding).encode() if self.encoding else record
        return member_value(record) if self.format == "jsonl" else record

    def _neighbours_end_it(self, start: int, end: int) -> bool:
        unit, low = {"UTF-16LE": (2, 0), "UTF-16BE": (2, 1)}.get(self.encoding, (1, 0))
        before = self._read(start - unit + low, 1) if start >= unit else b""
        after = self._read(end + low, 1)
        # At either end of the file the neighbour is empty, and so passes.
        return before in WHITE_SPACE + END_OF_BOM and after in WHITE_SPACE


def find(name: str, index: Path) -> Path:
    relative = PurePath(name)
    inside = name and not relative.anchor and ".." not in relative.parts
    require(inside, f"{name} is not within the index's folder", Stale)
    beside = index.parent / relative
    return beside if beside.exists() else index.resolve().parent / relative


class Dataset:
    def __init__(self, section: bytes, index: Path, dialects: bool) -> None:
        """Read the dataset section of the file at `index`, and check the files that it lists."""
        cursor = Cursor(section)
        cursor.varint()  # The flags change no answer.
        self.arguments = [cursor.text() for _ in range(cursor.varint())]
        formats = [[cursor.text() for _ in range(4 + dialects)] for _ in range(cursor.varint())]
        require(all(row[0] in FORMATS for row in formats), "an unknown record format")
        self.files: list[DataFile] = []
        for _ in range(cursor.varint()):
            name, length = os.fsdecode(cursor.string()), cursor.varint()
            sample, crc = uint(cursor.take(4)), uint(cursor.take(4))
            which, encoding = cursor.varint(), cursor.text()
            require(which < len(formats), "a file has no record format")
            require(not encoding or encoding in CODECS, f"an unknown encoding, {encoding}")
            path = find(name, index)
            self.files.append(DataFile(path, length, sample, crc, formats[which][0], encoding))
        require(self.files and not cursor, "the dataset section is malformed")
        for file in self.files:
            file.check_sample()
        self._starts = [0, *accumulate(file.length for file in self.files[:-1])]

    def record(self, location: bytes) -> bytes:
        """Return the record at `location`, in UTF-8 if its file has an encoding."""
        cursor = Cursor(location)
        offset, length, crc = cursor.varint(), cursor.varint(), uint(cursor.take(4))
        require(not cursor, "bytes follow a location")
        which = bisect_right(self._starts, offset) - 1
        return self.files[which].record(offset - self._starts[which], length, crc)
