"""Writes the small inputs that each fuzz target starts from: `seeds.py FOLDER`."""

import io
import sys
import tarfile
import zlib
from pathlib import Path

TABLES = [
    'id,a.b,c\n1,"x, ""y""\nz",3\n\n,,\n2,é,\n',
    "sep=;\r\nid;a.b\r\n1;1,5\r\n2;2,5\r\n",
    "Sales in May\n\n# a comment\n ID |a.b|\n1|x|\n2|y|\n",
    'id\ta.b\n1\t"bare\n2\t5" disk\r3\t"a\tb"\n',
    '"id"\t"a.b"\n"1"\t"two\nlines"\n',
]
JSON = [
    '{"id":"é\\u00e9\\n","a":{"b":[1,-2.5e3,true,null]}}\n\n{"a":{"b":false},"id":12}\n',
    '[\n  {"id": 1, "a.b": "x"},\n  {"id": 2, "a.b": {}}\n]\n',
    '{\n "ID": 1,\n "a": {"b": 2}\n}\n{"ID": 2}',
    '["a", 1]\r\n["b", 2]\r\n',
]
DOCUMENTS = [
    '{"x":[1,"\\u00e9"],"a":{"b":[{"id":1},-2.5e3,"s"]},"z":{"a":null}}',
    '{"a.b": {"cat": 12,\r\n "dog": {"k": [NaN]}}}',
    '[{"a": "b"}, {"é": true}]',
]
SEQUENCES = [
    ";old\n>one first\nACGT\nAC\n\n>two\r\nMK*\r\n",
    "@one x\nACGT\n+\n@III\n@two\nAC\nGT\n+two\nII\nII\n",
    "@a\nACGTACGT\n+\nII\n@I\nII\n+I\n@b\nAC\n+\nI\n@c\nA\n+\nI\n",
]
CDB = [b"+3,5:one->Hello\n+0,2:->\n\xff\n\n", b"+1,0:a->\r\n\r\n+1,1:b->c\n\n"]


def encoded(texts: list[str]) -> list[bytes]:
    marked = ["\ufeff" + text for text in texts]
    return [text.encode() for text in texts] + [
        text.encode(encoding) for text in marked for encoding in ("utf-8", "utf-16-le", "utf-16-be")
    ]


# Three rows of one column, in a dictionary and two pages that share a row.
PARQUET = bytes.fromhex(
    "0203 2008ffffffff 01020001 010301 0101 04 05ffffffff 02 05ffffffff0a 05ffffffff05"
)


def archive(dialect: int, name: str, kind: bytes) -> bytes:
    out = io.BytesIO()
    with tarfile.open(fileobj=out, mode="w", format=dialect) as tar:
        member = tarfile.TarInfo(name)
        member.size = 5
        tar.addfile(member, io.BytesIO(b"hello"))
        other = tarfile.TarInfo("other")
        other.type, other.linkname = kind, name[:100]
        tar.addfile(other)
        end = tar.offset
    return out.getvalue()[: end + 512]


def section(*record_format: bytes) -> bytes:
    def text(value: bytes) -> bytes:
        return bytes([len(value)]) + value

    arguments = b"\2" + text(b"--key") + text(b"id")
    formats = b"\1" + b"".join(map(text, record_format))
    files = b"\1" + text(b"a/b") + b"\x09" + bytes(8) + b"\0" + text(b"UTF-16LE")
    return b"\1" + arguments + formats + files


def spots() -> list[bytes]:
    """A kind of file, two locations and the file: see src/dataset/fuzz_spots.rs."""

    def block(text: bytes) -> bytes:
        packed = zlib.compress(text)[2:-4] + bytes(4) + len(text).to_bytes(4, "little")
        return b"\x1f\x8b\x08\x04" + bytes(6) + b"\6\0BC\2\0%c\0" % (len(packed) + 17) + packed

    member = bytes(512) + b"cat"
    cases = [
        (0, b"\n>a\nAC\n", b">a\nAC", b"\1\5"),
        (2, member, member, b"\x80\4\3"),
        (3, member, member, b"\0\x83\4\3txt\0\1\3"),
    ]
    seeds = []
    for kind, text, covered, rest in cases:
        file = block(text[:3]) + block(text[3:]) + block(b"")
        location = bytes([0, len(file)]) + zlib.crc32(covered).to_bytes(4, "little") + rest
        seeds.append(bytes([kind, len(location), len(location)]) + 2 * location + file)
    return seeds


def with_options(files: list[bytes]) -> list[bytes]:
    """The first two bytes choose the options and the format: see src/dataset/fuzz.rs."""
    starts = [bytes([options, which]) for options in (0, 3, 12, 24) for which in (0, 1)]
    return [start + file for file in files for start in starts]


def main() -> None:
    archives = [
        archive(dialect, name, kind)
        for dialect in (tarfile.USTAR_FORMAT, tarfile.GNU_FORMAT, tarfile.PAX_FORMAT)
        for name, kind in (("a.b", tarfile.LNKTYPE), ("long/" * 25 + "é", tarfile.SYMTYPE))
    ]
    corpora = {
        "cdb": with_options(CDB),
        "json": with_options(encoded(JSON)),
        "parquet": [PARQUET, b"\0\x0b\0\x06\0\x03\x55"],
        "records": [bytes([path]) + text.encode() for text in DOCUMENTS for path in range(4)],
        "rows": [
            b"a:i8 not null, b:list<str>, c:map<u64, f16>\n\2\2\2\2\2a\0\0",
            b'a:struct<"x y":decimal(40, 2), z:list<uuid, 1>>\n{"x y": 1.5e3}',
            b"a:timestamp(ns, UTC), b:json, c:interval\n2024-02-29T10:00:00.5+01:00",
            b'{"type":"record","name":"t0","fields":[{"name":"a","type":["null","long"]}]}\n\2\1',
        ],
        "section": [
            section(b"csv", b";", b"always", b'["id","","id"]'),
            section(b"tsv", b"\t", b"needed", b"2"),
            section(b"jsonl", b"", b"", b""),
        ],
        "sequences": with_options(encoded(SEQUENCES)),
        "spots": spots(),
        "table": with_options(encoded(TABLES)),
        "tar": with_options(archives),
        "text": with_options(encoded(["a\nb c\r\n\né\rd", *TABLES, *JSON, *SEQUENCES]) + CDB),
    }
    for target, seeds in corpora.items():
        folder = Path(sys.argv[1], target)
        folder.mkdir(parents=True, exist_ok=True)
        for number, seed in enumerate(seeds):
            (folder / f"seed-{number}").write_bytes(seed)


if __name__ == "__main__":
    main()
