"""What the kinds of dataset file add to a location (spec section 9, "Kinds of file")."""

import zlib
from collections.abc import Iterator

from fks_types import Cursor, Stale, require, uint

BGZF, PARQUET, WEBDATASET, FOLDER = 1, 2, 3, 4
TAR_HEADER = 512


def varint(number: int) -> bytes:
    low, rest = number & 0x7F, number >> 7
    return bytes([low | 0x80]) + varint(rest) if rest else bytes([low])


def blocks(data: bytes) -> Iterator[bytes]:
    """Split whole blocks of BGZF."""
    at = 0
    while at < len(data):
        header = data[at : at + 18]
        is_block = header[:4] == b"\x1f\x8b\x08\x04" and header[10:16] == b"\x06\0BC\x02\0"
        length = uint(header[16:]) + 1
        require(is_block and 26 < length <= len(data) - at, "this is no block of BGZF", Stale)
        yield data[at : at + length]
        at += length


def inflate(data: bytes) -> bytes:
    try:
        return b"".join(zlib.decompress(block[18:-8], wbits=-15) for block in blocks(data))
    except zlib.error:
        raise Stale("a block of BGZF is damaged") from None


def trailers_crc(data: bytes) -> int:
    return zlib.crc32(b"".join(block[-8:] for block in blocks(data)))


def sample(archive: bytes, members: Cursor, crc: int) -> bytes:
    """Return the stored form of the sample whose members are in `archive`."""
    require(members, "a sample has no members")
    cursor, stored, found = Cursor(archive), b"", 0
    while members:
        name, gap = members.text().encode(), members.varint()
        headers, length = members.varint() * TAR_HEADER, members.varint()
        require(headers > 0, "a member has no header")
        member = cursor.take(gap + headers + length)[gap:]
        found = zlib.crc32(member, found)
        stored += varint(len(name)) + name + varint(length) + member[headers:]
    require(not cursor, "a sample's members do not fill it")
    require(found == crc, "a sample has changed", Stale)
    return stored
