"""Compressed values (spec section 3). Only these need a package: `zstandard`."""

from fks_types import Corrupt, Cursor, require

FRAME_MAGIC = b"\x28\xb5\x2f\xfd"
MAX_VALUE = 64 << 20
MAX_DICTIONARY = 1 << 20


def inflate(stored: bytes, section: bytes) -> bytes:
    """Return the value that `stored` stands for, given its file's dictionary section."""
    import zstandard

    cursor = Cursor(section)
    cursor.varint(), cursor.varint()  # The sizes change no answer.
    dictionary = cursor.rest()
    require(len(dictionary) <= MAX_DICTIONARY, "the dictionary is too large")
    if stored[:1] == b"\xff":
        return stored[1:]
    frame = FRAME_MAGIC + stored
    try:
        require(0 <= zstandard.frame_content_size(frame) <= MAX_VALUE, "a frame claims too much")
        data = zstandard.ZstdCompressionDict(dictionary) if dictionary else None
        value: bytes = zstandard.ZstdDecompressor(dict_data=data).decompress(frame)
    except zstandard.ZstdError as error:
        raise Corrupt(f"a frame does not decode: {error}") from None
    return value
