"""The files that an index beside a dataset points into (spec section 9)."""

import codecs
import json
import os
import re
from bisect import bisect_right
from dataclasses import dataclass
from functools import cache
from itertools import accumulate
from pathlib import Path
from zlib import crc32

from fks_details import BGZF, FOLDER, PARQUET, TAR_HEADER, WEBDATASET, inflate, sample, trailers_crc
from fks_parquet import Layout
from fks_types import Cursor, Stale, TooNew, require, uint

FORMATS = (
    "csv",
    "tsv",
    "jsonl",
    "lines",
    "tar",
    "fasta",
    "fastq",
    "webdataset",
    "files",
    "parquet",
)
KINDS = (BGZF, PARQUET, WEBDATASET, FOLDER)
WHITE_SPACE = b"\t\n\f\r "
END_OF_BOM = b"\xbf\xff"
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
    name: str
    path: Path
    length: int
    sample: int
    crc: int
    format: str
    encoding: str
    detail: bytes

    @property
    def kind(self) -> int:
        return uint(self.detail[:1])

    def _read(self, start: int, length: int) -> bytes:
        with self.path.open("rb") as file:
            file.seek(start)
            return file.read(length)

    def _expect(self, holds: bool) -> None:
        require(holds, f"{self.path} has changed or is missing", Stale)

    def check_sample(self) -> None:
        self._expect(self.path.is_file() and self.path.stat().st_size == self.length)
        if self.length <= 8 * PIECE:
            pieces = self._read(0, self.length)
        else:
            pieces = b"".join(self._read((self.length - PIECE) * i // 7, PIECE) for i in range(8))
        self._expect(crc32(pieces) == self.sample)

    def check_whole(self) -> None:
        crc = 0
        with self.path.open("rb") as file:
            while chunk := file.read(2**20):
                crc = crc32(chunk, crc)
        self._expect(crc == self.crc)
        if self.kind == BGZF:
            self._expect(trailers_crc(self.path.read_bytes()) == uint(self.detail[1:]))

    def record(self, start: int, length: int, crc: int, rest: Cursor) -> bytes:
        require(start + length <= self.length, "a record lies outside its file")
        unit, low = {"UTF-16LE": (2, 0), "UTF-16BE": (2, 1)}.get(self.encoding, (1, 0))
        margins = {"tar": (TAR_HEADER, 0), "jsonl": (0, 0), "webdataset": (0, 0)}
        lead, tail = margins.get(self.format, (unit, unit))
        if self.kind == BGZF:
            text, skip, size = inflate(self._read(start, length)), rest.varint(), rest.varint()
            self._expect(skip + size <= len(text) and (skip >= lead or start == 0))
            self._expect(skip + size + tail <= len(text) or start + length == self.length)
        else:
            skip, size = min(start, lead), length
            text = self._read(start - skip, skip + size + tail)
        before, record = text[max(skip - lead, 0) : skip], text[skip : skip + size]
        after = text[skip + size : skip + size + tail]
        if self.format == "webdataset":
            return sample(record, rest, crc)
        require(not rest, "bytes follow a location")
        if self.format == "tar":
            require(len(before) == lead, "a tar member has no room for its header")
            self._expect(crc32(before + record) == crc)
        else:
            # At either end of the file the neighbour is empty, and so passes.
            self._expect(crc32(record) == crc and after[low : low + 1] in WHITE_SPACE)
            self._expect(before[low : low + 1] in WHITE_SPACE + END_OF_BOM)
        record = decode(record, self.encoding).encode() if self.encoding else record
        return member_value(record) if self.format == "jsonl" else record

    def check_row(self, layout: Layout, row: int) -> None:
        for span in layout.spans(row):
            self._expect(crc32(self._read(span.start, span.length)) == span.crc)

    def neighbour(self, name: str, length: int, crc: int) -> bytes:
        """Return the whole file `name`, in the folder that this one stands for."""
        depth = Cursor(self.detail[1:]).varint()
        require(is_inside(name) and depth <= self.name.count("/") + 1, f"{name} is outside")
        path = self.path.parents[depth - 1] / name
        content = path.read_bytes() if path.is_file() and path.stat().st_size == length else None
        if content is None or crc32(content) != crc:
            raise Stale(f"{path} has changed or is missing")
        return content


def fits(record_format: str, detail: bytes) -> bool:
    if record_format == "parquet":
        return detail[:1] == bytes([PARQUET])
    if record_format == "files":
        depth = Cursor(detail[1:])
        return detail[:1] == bytes([FOLDER]) and depth.varint() > 0 and not depth
    if detail[:1] == bytes([BGZF]):
        return len(detail) == 5
    return detail == (bytes([WEBDATASET]) if record_format == "webdataset" else b"")


def is_inside(name: str) -> bool:
    """Whether no system would read `name` as leaving the index's folder."""
    has_root = re.match(r"[/\\]|[A-Za-z]:([/\\]|$)", name)
    return bool(name) and not has_root and ".." not in re.split(r"[/\\]", name)


def find(name: str, index: Path) -> Path:
    require(is_inside(name), f"{name} is not within the index's folder", Stale)
    beside = index.parent / name
    return beside if beside.exists() else index.resolve().parent / name


class Dataset:
    def __init__(self, section: bytes, index: Path, dialects: bool, details: bool) -> None:
        """Read the dataset section of the file at `index`, and check the files that it lists."""
        cursor = Cursor(section)
        cursor.varint()  # The flags change no answer.
        self.arguments = [cursor.text() for _ in range(cursor.varint())]
        strings = [[cursor.text() for _ in range(4 + dialects)] for _ in range(cursor.varint())]
        formats = [row[0] for row in strings]
        rows = []
        for _ in range(cursor.varint()):
            name, length = os.fsdecode(cursor.string()), cursor.varint()
            crcs = uint(cursor.take(4)), uint(cursor.take(4))
            which, encoding = cursor.varint(), cursor.text()
            detail = cursor.string() if details else b""
            require(not detail or detail[0] in KINDS, f"kind {uint(detail[:1])}", TooNew)
            rows.append((name, length, crcs, which, encoding, detail))
        require(rows and not cursor, "the dataset section is malformed")
        require(all(name in FORMATS for name in formats), "an unknown record format")
        apart = {"webdataset", "files", "parquet"}
        require(len(formats) == 1 or apart.isdisjoint(formats), "mixed formats")
        self.files: list[DataFile] = []
        for name, length, crcs, which, encoding, detail in rows:
            require(which < len(formats), "a file has no record format")
            require(not encoding or encoding in CODECS, f"an unknown encoding, {encoding}")
            require(fits(formats[which], detail), "a detail does not fit its format")
            place = name, find(name, index)
            self.files.append(DataFile(*place, length, *crcs, formats[which], encoding, detail))
        for file in self.files:
            file.check_sample()
        self._starts = [0, *accumulate(file.length for file in self.files[:-1])]
        self._layouts = [Layout(f.detail, f.length) for f in self.files if f.kind == PARQUET]

    def check_columns(self, count: int) -> None:
        """Check that each Parquet file places the `count` columns of the schema."""
        require(all(len(one.columns) == count for one in self._layouts), "a wrong count of columns")

    def record(self, location: bytes) -> bytes:
        """Return the record at `location`, in UTF-8 if its file has an encoding.

        For Parquet, check the pages of the row, and return the location: the row's number.
        """
        if self._layouts:
            row, starts = uint(location), [0, *accumulate(one.rows for one in self._layouts)]
            require(row < starts[-1], "a location names no row")
            which = bisect_right(starts, row) - 1
            self.files[which].check_row(self._layouts[which], row - starts[which])
            return location
        cursor = Cursor(location)
        offset, length, crc = cursor.varint(), cursor.varint(), uint(cursor.take(4))
        if self.files[0].kind == FOLDER:
            require(offset < len(self.files), "a location names no folder")
            return self.files[offset].neighbour(os.fsdecode(cursor.rest()), length, crc)
        which = bisect_right(self._starts, offset) - 1
        return self.files[which].record(offset - self._starts[which], length, crc, cursor)
