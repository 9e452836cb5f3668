"""The 64-bit XXH3 with a seed, as specified in doc/xxhash_spec.md of the xxHash project."""

import struct

M32 = 2**32 - 1
M64 = 2**64 - 1

P32_1 = 0x9E3779B1
P32_2 = 0x85EBCA77
P32_3 = 0xC2B2AE3D
P64_1 = 0x9E3779B185EBCA87
P64_2 = 0xC2B2AE3D27D4EB4F
P64_3 = 0x165667B19E3779F9
P64_4 = 0x85EBCA77C2B2AE63
P64_5 = 0x27D4EB2F165667C5
MX_1 = 0x165667919E3779F9
MX_2 = 0x9FB21C651E98DF25

SECRET = bytes.fromhex(
    "b8fe6c3923a44bbe7c01812cf721ad1cded46de9839097db7240a4a4b7b3671f"
    "cb79e64eccc0e578825ad07dccff7221b8084674f743248ee03590e6813a264c"
    "3c2852bb91c300cb88d0658b1b532ea371644897a20df94e3819ef46a9deacd8"
    "a8fa763fe39c343ff9dcbbc7c70b4f1d8a51e04bcdb45931c89f7ec9d9787364"
    "eac5ac8334d3ebc3c581a0fffa1363eb170ddd51b7f0da49d316552629d4689e"
    "2b16be587d47a1fc8ff8b8d17ad031ce45cb3a8f95160428afd7fbcabb4b407e"
)


def xxh3(data: bytes, seed: int) -> int:
    """Return what `XXH3_64bits_withSeed` does."""
    if len(data) <= 3:
        return _up_to_3(data, seed)
    if len(data) <= 8:
        return _up_to_8(data, seed)
    if len(data) <= 16:
        return _up_to_16(data, seed)
    if len(data) <= 240:
        return _up_to_240(data, seed)
    return _long(data, seed)


def swap_bytes(word: int, width: int) -> int:
    """Reverse the order of the `width` bytes of `word`."""
    return int.from_bytes(word.to_bytes(width, "little"), "big")


def _word(data: bytes, at: int, width: int = 8) -> int:
    return int.from_bytes(data[at : at + width], "little")


def _secret_pair(at: int, width: int = 8) -> int:
    return _word(SECRET, at, width) ^ _word(SECRET, at + width, width)


def _rotate(word: int, bits: int) -> int:
    return (word << bits | word >> (64 - bits)) & M64


def _fold(left: int, right: int) -> int:
    product = (left & M64) * (right & M64)
    return (product >> 64) ^ (product & M64)


def _finish(h: int) -> int:
    h &= M64
    h = (h ^ h >> 37) * MX_1 & M64
    return h ^ h >> 32


def _up_to_3(data: bytes, seed: int) -> int:
    if data:
        gathered = bytes([data[-1], len(data), data[0], data[len(data) // 2]])
        h = (_word(gathered, 0) ^ (_secret_pair(0, 4) + seed)) & M64
    else:
        h = seed ^ _secret_pair(56)
    h = (h ^ h >> 33) * P64_2 & M64
    h = (h ^ h >> 29) * P64_3 & M64
    return h ^ h >> 32


def _up_to_8(data: bytes, seed: int) -> int:
    seed ^= swap_bytes(seed & M32, 4) << 32
    h = (_word(data[-4:] + data[:4], 0) ^ (_secret_pair(8) - seed)) & M64
    h = (h ^ _rotate(h, 49) ^ _rotate(h, 24)) * MX_2 & M64
    h = (h ^ ((h >> 35) + len(data))) * MX_2 & M64
    return h ^ h >> 28


def _up_to_16(data: bytes, seed: int) -> int:
    head = (_word(data, 0) ^ (_secret_pair(24) + seed)) & M64
    tail = (_word(data, len(data) - 8) ^ (_secret_pair(40) - seed)) & M64
    return _finish(len(data) + swap_bytes(head, 8) + tail + _fold(head, tail))


def _up_to_240(data: bytes, seed: int) -> int:
    def mix(at: int, secret_at: int) -> int:
        return _fold(
            _word(data, at) ^ (_word(SECRET, secret_at) + seed),
            _word(data, at + 8) ^ (_word(SECRET, secret_at + 8) - seed),
        )

    h = len(data) * P64_1
    last = len(data) - 16
    if len(data) <= 128:
        # Pieces of 16 bytes are taken from both ends until they meet.
        h += sum(mix(i // 2, i) + mix(last - i // 2, i + 16) for i in range(0, len(data), 32))
    else:
        h = _finish(h + sum(mix(at, at) for at in range(0, 128, 16)))
        h += sum(mix(at, at - 125) for at in range(128, last + 1, 16)) + mix(last, 119)
    return _finish(h)


def _long(data: bytes, seed: int) -> int:
    seeded = ((_word(SECRET, 8 * i) + (-seed if i % 2 else seed)) & M64 for i in range(24))
    secret = struct.pack("<24Q", *seeded)
    stripe = struct.Struct("<8Q").unpack_from
    lanes = [P32_3, P64_1, P64_2, P64_3, P64_4, P32_2, P64_5, P32_1]

    def absorb(at: int, secret_at: int) -> None:
        words, keys = stripe(data, at), stripe(secret, secret_at)
        for i in range(8):
            keyed = words[i] ^ keys[i]
            lanes[i] = (lanes[i] + words[i ^ 1] + (keyed >> 32) * (keyed & M32)) & M64

    # The last stripe is left out even if it is whole: it has its own part of the secret.
    for number in range((len(data) - 1) // 64):
        absorb(64 * number, 8 * (number % 16))
        if number % 16 == 15:
            for i, key in enumerate(stripe(secret, 128)):
                lanes[i] = (lanes[i] ^ lanes[i] >> 47 ^ key) * P32_1 & M64
    absorb(len(data) - 64, 121)

    merged = [lane ^ key for lane, key in zip(lanes, stripe(secret, 11), strict=True)]
    return _finish(len(data) * P64_1 + sum(map(_fold, merged[::2], merged[1::2])))
