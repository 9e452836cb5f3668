"""Compressed values (spec section 3). Only these need a package: `zstandard`."""

from typing import NamedTuple

from fks_types import Corrupt, Cursor, require

FRAME_MAGIC = b"\x28\xb5\x2f\xfd"
MAX_VALUE = 64 << 20
MAX_DICTIONARY = 1 << 20


class Dictionary(NamedTuple):
    original: int
    """The bytes of all values."""
    content: bytes

    @staticmethod
    def parse(section: bytes) -> "Dictionary":
        cursor = Cursor(section)
        original, _stored = cursor.varint(), cursor.varint()
        require(cursor.left <= MAX_DICTIONARY, "the dictionary is too large")
        return Dictionary(original, cursor.rest())


def inflate(stored: bytes, dictionary: bytes) -> bytes:
    """Return the value that `stored` stands for."""
    import zstandard

    if stored[:1] == b"\xff":
        return stored[1:]
    frame = FRAME_MAGIC + stored
    try:
        require(0 <= zstandard.frame_content_size(frame) <= MAX_VALUE, "a frame claims too much")
        data = zstandard.ZstdCompressionDict(dictionary) if dictionary else None
        decoder = zstandard.ZstdDecompressor(dict_data=data)
        value: bytes = decoder.decompress(frame, allow_extra_data=False)
    except zstandard.ZstdError as error:
        raise Corrupt(f"a frame does not decode: {error}") from None
    return value
