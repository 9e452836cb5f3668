"""Holds the reader, the specification and the `fks` command (named by $FKS) to one another."""

import json
import os
import random
import re
import shutil
import struct
import subprocess
from pathlib import Path
from zlib import crc32

import pytest
from fks_file import ARRAY, DATASET, HEAP, METADATA, PARTITIONS, TABLES, File, hash_integer, mask
from fks_reader import Index, main, shard_of
from fks_types import Corrupt, Cursor, Foreign, FormatError, Stale, TooNew, Truncated
from xxh3 import xxh3

ROOT = Path(__file__).resolve().parents[2]
GOLDEN = ROOT / "tests/golden/v1"
EXAMPLE = (GOLDEN / "example.fks").read_bytes()
ADDITIONS = ROOT / "tests/golden/v1.1"
INDEXES = {
    path.stem: path for folder in (GOLDEN, ADDITIONS) for path in sorted(folder.glob("*.fks"))
}
LISTINGS = {
    name: json.loads(path.with_suffix(".expected.json").read_bytes())
    for name, path in INDEXES.items()
}
HEADER = 0  # In place of the kind of a section.
TOO_NEW = sorted(name for name, listing in LISTINGS.items() if "too_new" in listing)


def le(number, width=8):
    return number.to_bytes(width, "little")


def fks(*arguments, stdin=b"", status=0):
    if not os.environ.get("FKS"):
        pytest.fail("set FKS to the path of the fks command", pytrace=False)
    command = [os.environ["FKS"], *arguments]
    done = subprocess.run(command, input=stdin, capture_output=True, check=False)
    assert done.returncode == status, done.stderr
    return done.stdout


def assert_holds(index, pairs):
    """Check that `index` has these pairs and no others, by lookup and by iteration."""
    expected = {}
    for key, value in pairs:
        expected.setdefault(key, []).append(value)
    assert sorted(index.items()) == sorted(expected.items())
    near = [key[:-1] + bytes([key[-1] ^ 1]) for key in expected if key]
    far = [random.Random(i).randbytes(index.schema.key.width or i) for i in range(100)]
    for key in [*expected, *near, *far]:
        assert index.get(key) == expected.get(key, [])


def assert_both_reject(path, error, message=None):
    with pytest.raises(error, match=message):
        Index(path).verify()
    fks("verify", path, status=3)


def patched(data, at, new):
    return data[:at] + new + data[at + len(new) :]


def assemble(header, sections):
    """Lay out a file with valid checksums from 128 bytes of header and (kind, bytes) pairs."""
    header_len = 132 + 24 * (len(sections) + 1)
    data, rows = bytes(header_len), b""
    for kind, content in sections:
        data += bytes(-len(data) % 64)
        rows += struct.pack("<3Q", kind, len(data), len(content))
        data += content
    data += bytes(-len(data) % 64)
    crcs = [crc32(data[max(at, header_len) : at + 4096]) for at in range(0, len(data), 4096)]
    rows += struct.pack("<3Q", 7, len(data), 4 * len(crcs))
    tail = le(len(data) + 4 * len(crcs)) + header[32:128] + rows
    fingerprint = xxh3(b"".join(le(crc, 4) for crc in crcs), xxh3(tail, 0))
    header = header[:12] + le(len(sections) + 1, 4) + le(fingerprint) + tail
    checksums = b"".join(le(crc ^ (fingerprint % 2**32), 4) for crc in crcs)
    return header + le(crc32(header), 4) + data[header_len:] + checksums


def sections_of(data):
    return list(File(data).sections.items())[:-1]


def edited(data, part, at, new):
    """Overwrite bytes of the header or of a section, and make the checksums valid again."""
    sections = [(k, patched(s, at, new) if k == part else s) for k, s in sections_of(data)]
    return assemble(patched(data, at, new) if part == HEADER else data, sections)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "index.fks"


@pytest.fixture
def golden(tmp_path):
    """A copy of the golden files, free to damage."""
    shutil.copytree(ADDITIONS, tmp_path / "golden")
    return shutil.copytree(GOLDEN, tmp_path / "golden", dirs_exist_ok=True)


def test_vectors():
    assert crc32(b"123456789") == 0xCBF43926
    assert xxh3(b"", 0) == 0x2D06800538D394C2
    assert xxh3(b"ada", 7) == 0x3DA409AEAB991B85
    assert Cursor(b"\xac\x02").varint() == Cursor(b"\xac\x82\x00").varint() == 300
    assert [mask(0), mask(21), mask(255)] == [0x00000C00, 0x80000400, 0x00802000]
    assert [shard_of(b"ada", 1000), shard_of(le(1), 1000)] == [791, 895]
    for k, *expected in [
        (0, 0x20982CC22AE72BF9, 127, 0x526ED6779703C4A8, 0x20020000),
        (1, 0x0310378285B54C03, 11, 0xF758D5DA4C30EBB8, 0x00006000),
        (2**64 - 1, 0x49B84EC3FB0037E8, 287, 0xF7F3AD8C78DA6240, 0x00400800),
    ]:
        h = hash_integer(k, 0xE220A8397B1DCDAF)
        assert [h, *divmod(h * 1000, 2**64), mask(h)] == expected
    assert File((GOLDEN / "fks84-u64.fks").read_bytes()).locate(le(14)) == (33, 2)
    paced = File(INDEXES["paced-u64"].read_bytes())
    assert (paced.summary.buckets, paced.sections[ARRAY][64:68]) == (112, b"\x04\x02\x0c\x03")
    assert paced.locate(le(2**64 - 1)) == (32, 0)


def test_annotated_file():
    listing = (ROOT / "format-spec.md").read_text("utf-8").split("## 14.")[1].split("```")[1]
    data = b""
    for line in listing.splitlines()[1:]:
        offset, run = re.match(r" *(\d+) ((?: {1,2}[0-9A-F]{2}\b(?: × \d+)?)+)", line).groups()
        assert int(offset) == len(data)
        for byte, times in re.findall(r"(\w\w)(?: × (\d+))?", run):
            data += bytes.fromhex(byte) * int(times or 1)
    assert data == EXAMPLE == assemble(data, sections_of(data))
    assert [xxh3(b"ada", 0), xxh3(b"bob", 0)] == [0x691D4463952C802F, 0x1403C0C40F49B8E5]
    assert [File(data).locate(key) for key in (b"ada", b"bob")] == [(0, 1), None]


@pytest.mark.parametrize("name", sorted(LISTINGS.keys() - TOO_NEW))
def test_golden_file(name):
    index, listing = Index(INDEXES[name]), LISTINGS[name]
    assert index.schema.scheme == listing["scheme"]
    assert index.schema.key.name == listing["key_type"]
    assert index.schema.value.name == listing["value_type"]
    assert index.metadata == listing["metadata"]
    assert_holds(index, [map(bytes.fromhex, pair.split(" ")) for pair in listing["records"]])
    index.verify()


@pytest.mark.parametrize("name", TOO_NEW)
def test_golden_file_of_a_later_release(name):
    with pytest.raises(TooNew, match=LISTINGS[name]["too_new"]):
        Index(INDEXES[name])


def build(path, pairs, *flags):
    text = b"".join(b"+%d,%d:%b->%b\n" % (len(k), len(v), k, v) for k, v in pairs) + b"\n"
    fks("build", "-", "--format", "cdb", "--threads", "1", "-o", path, *flags, stdin=text)
    return Index(path)


@pytest.mark.parametrize("shards", [[], ["--shards", "3"]], ids=["file", "shards"])
@pytest.mark.parametrize("key_type", ["u32", "u64", "i64"])
@pytest.mark.parametrize("scheme", ["packed", "classic", "square", "fks84"])
def test_fresh_fixed_layout(path, scheme, key_type, shards):
    width = int(key_type[1:]) // 8
    rng = random.Random(scheme)
    keys = [bytes(width), b"\xff" * width, *(rng.randbytes(width) for _ in range(200))]
    numbers = [int.from_bytes(key, "little", signed=key_type == "i64") for key in keys]
    flags = ["--scheme", scheme, "--key-type", key_type, "--value-type", "u32", "--seed", "9"]
    index = build(path, [(b"%d" % n, b"%d" % i) for i, n in enumerate(numbers)], *flags, *shards)
    assert (index.schema.scheme, index.schema.slot_width) == (scheme, width + 4)
    assert_holds(index, [(key, le(i, 4)) for i, key in enumerate(keys)])


@pytest.mark.parametrize("seed", [0, 0x0123456789ABCDEF, 2**64 - 1])
def test_fresh_keys_of_every_length(path, seed):
    rng = random.Random(seed)
    lengths = [*range(260), 319, 320, 321, 1023, 1024, 1025, 1088, 1089, 2048, 2049, 5000]
    pairs = [(rng.randbytes(n), rng.randbytes(rng.choice([0, 5, 2500]))) for n in lengths]
    assert_holds(build(path, pairs, "--seed", str(seed)), pairs)


@pytest.mark.parametrize("shards", [[], ["--shards", "40"]], ids=["file", "shards"])
def test_fresh_duplicates_and_metadata(path, shards):
    pairs = [(b"key %d" % (i % 30), b"v" * (i * 7 % 500)) for i in range(200)]
    index = build(path, pairs, "--duplicates", "all", "--metadata", "é=ü", *shards)
    assert_holds(index, pairs)
    assert index.metadata == {"é": "ü"}
    assert index.fingerprint == int(json.loads(fks("info", "--json", path))["fingerprint"], 16)


def test_fresh_file_of_two_partitions(path):
    index = build(path, [(b"%d" % i, b"%x" % i) for i in range(260_000)])
    assert len(File(path.read_bytes()).sections[PARTITIONS]) == 16
    for i in range(0, 280_000, 101):
        assert index.get(b"%d" % i) == ([b"%x" % i] if i < 260_000 else [])


@pytest.mark.parametrize(
    ("codec", "flags"),
    [
        ("utf-8", []),
        ("utf-16-le", []),
        ("utf-16-be", []),
        ("latin-1", ["--encoding", "windows-1252"]),
    ],
)
def test_fresh_dataset(path, codec, flags):
    rows = [f"{i % 150},é\x81{'x' * i}" for i in range(300)]
    bom = "\ufeff" if codec.startswith("utf") else ""
    dataset = path.with_name("rows.csv")
    dataset.write_bytes((bom + "\r\n".join(rows)).encode(codec))
    fks("index", dataset, "-o", path, "--no-header", "--duplicates", "all", *flags)
    assert_holds(Index(path), [(row.split(",")[0].encode(), row.encode()) for row in rows])


def test_fresh_dataset_in_a_dialect(path):
    dataset = path.with_name("access")
    dataset.write_bytes(b"a   1\n  b\t2 3\n")
    fks("index", dataset, "-o", path, "--no-header", "--delimiter", "whitespace", "--ragged")
    assert Index(path).schema.dialects
    assert_holds(Index(path), [(b"a", b"a   1"), (b"b", b"  b\t2 3")])


def test_unknown_dialect_is_corrupt_to_a_reader_that_cuts_rows(golden):
    path = golden / "dialect-quoted.fks"
    data = path.read_bytes()
    at = File(data).sections[DATASET].rindex(b"ragged")
    path.write_bytes(edited(data, DATASET, at, b"jagged"))
    assert Index(path).get(b"alan") == [b"alan"]
    fks("get", path, "alan", status=3)


def test_optional_additions_are_skipped(path):
    header = patched(patched(EXAMPLE, 36, b"\xff" * 4), 123, b"\xff" * 5)
    sections = sections_of(EXAMPLE)
    sections[2:2] = [(99, b"later" * 1000), (99, b""), (0, b"zero")]
    path.write_bytes(assemble(header, sections))
    assert_holds(Index(path), [(b"ada", b"1815"), (b"alan", b"1912"), (b"grace", b"1906")])
    assert fks("get", "--verify", "full", path, "ada") == b"1815\n"


def test_every_changed_byte_is_rejected():
    for at, byte in enumerate(EXAMPLE):
        with pytest.raises(FormatError):
            File(patched(EXAMPLE, at, bytes([byte ^ 1])))


def test_every_wrong_length_is_rejected():
    for length in range(len(EXAMPLE)):
        with pytest.raises(Truncated if length else Foreign):
            File(EXAMPLE[:length])
    with pytest.raises(Corrupt):
        File(EXAMPLE + b"\0")


@pytest.mark.parametrize(
    ("name", "part", "at", "new", "error", "message"),
    [
        ("example", HEADER, 1, b"PNG", Foreign, "not an fks"),
        ("example", HEADER, 8, b"\0", Corrupt, "version 0"),
        ("example", HEADER, 32, b"\2", TooNew, "required flags"),
        ("example", HEADER, 48, b"\4", Corrupt, "`records`"),
        ("example", HEADER, 56, b"\2", Corrupt, "wrong length"),
        ("example", HEADER, 64, b"\4", Corrupt, "true ones"),
        ("example", HEADER, 112, b"\4", Corrupt, "wrong width"),
        ("example", HEADER, 120, b"\0", Corrupt, "cannot be none"),
        ("example", HEADER, 121, b"\x09", Corrupt, "out of bounds"),
        ("example", HEADER, 122, b"\1", Corrupt, "fit the scheme"),
        ("example", ARRAY, 12, b"\x25", Corrupt, "out of bounds"),
        ("example", TABLES, 0, b"\0", Corrupt, "starts wrongly"),
        ("example", TABLES, 3, b"\x0a", Corrupt, "out of bounds"),
        ("example", TABLES, 3, b"\xfe", Corrupt, "pointer"),
        ("example", TABLES, 3, b"\xff", Corrupt, "empty slot"),
        ("example", TABLES, 12, b"G", Corrupt, "not in its slot"),
        ("example", TABLES, 17, b"\xff", Corrupt, "UTF-8"),
        ("example", METADATA, 0, b"\x09", Corrupt, "no value"),
        ("fks84-u64", HEADER, 96, bytes(16), Corrupt, "`p`"),
        ("packed-empty-fixed", ARRAY, 3, b"\0", Corrupt, "lets some in"),
        ("packed-heap", HEAP, 10_000, b"\0", Corrupt, "without an owner"),
        ("dataset-text", DATASET, 4, b"xyz", Corrupt, "record format"),
        ("dataset-text", DATASET, 133, b"xyz", Corrupt, "encoding"),
        ("dataset-text", HEADER, 32, b"\4", Corrupt, None),
        ("dialect-quoted", HEADER, 32, b"\0", Corrupt, None),
        ("dialect-quoted", HEADER, 32, b"\6", TooNew, "required flags"),
        ("dataset-text", DATASET, 90, b"../v1", Stale, "not within"),
        ("dataset-text", DATASET, 90, b"..\\v1", Stale, "not within"),
        ("dataset-text", DATASET, 90, b"C:/", Stale, "not within"),
        ("dataset-text", DATASET, 90, b"\\\\", Stale, "not within"),
    ],
)
def test_faults_under_valid_checksums(golden, name, part, at, new, error, message):
    path = golden / f"{name}.fks"
    path.write_bytes(edited(path.read_bytes(), part, at, new))
    assert_both_reject(path, error, message)


@pytest.mark.parametrize("place", [0, 1])
def test_unknown_section_before_the_tables_is_corrupt(path, place):
    sections = sections_of(EXAMPLE)
    sections.insert(place, (99, b"later"))
    path.write_bytes(assemble(EXAMPLE, sections))
    assert_both_reject(path, Corrupt, "misplaced")


def test_damaged_folder(golden):
    folder = golden / "packed-shards.fks"
    first, second, _, manifest = sorted(folder.iterdir())
    shutil.copy(second, first)
    assert_both_reject(folder, Stale, "not the shard")
    first.unlink()
    assert_both_reject(folder, Stale, "missing")
    manifest.write_bytes(manifest.read_bytes()[:-1])
    assert_both_reject(folder, Corrupt, "CRC")
    manifest.write_bytes(manifest.read_bytes()[:31])
    assert_both_reject(folder, Truncated)
    manifest.unlink()
    assert_both_reject(folder, Foreign)


def test_dataset_is_found_through_a_link_to_its_index(path):
    path.symlink_to(GOLDEN / "dataset-text.fks")
    assert Index(path).get(b"alan") == [b"alan,plain"]
    assert fks("get", path, "alan") == b"alan,plain\n"
    shutil.copytree(GOLDEN / "data", path.with_name("data"))
    (path.with_name("data") / "a.csv").write_bytes(b"this one comes first")
    assert_both_reject(path, Stale)


@pytest.mark.parametrize("encoding", ["shift_jis", "gbk", "big5", "koi8-r", "x-user-defined"])
def test_legacy_encodings_decode_as_in_the_command(path, encoding):
    dataset = path.with_name("rows.csv")
    dataset.write_bytes(b"id,text\n1,\xb0\xd1\n")
    fks("index", dataset, "-o", path, "--encoding", encoding)
    assert Index(path).get(b"1") == fks("get", path, "1").splitlines()


def test_changed_dataset(path):
    dataset = path.with_name("words.txt")
    text = b"".join(b"%099d\n" % i for i in range(1000))
    dataset.write_bytes(text)
    fks("index", dataset, "-o", path, "--format", "lines")
    # Line 50 lies between the sampled pieces, so only its lookup can notice.
    for at in (4999, 5000, 5099):
        dataset.write_bytes(patched(text, at, b"x"))
        index = Index(path)
        assert index.get(b"0" * 99) == [b"0" * 99]
        with pytest.raises(Stale):
            index.get(b"%099d" % 50)
    for changed in (patched(text, 0, b"x"), text + b"\n"):
        dataset.write_bytes(changed)
        with pytest.raises(Stale):
            Index(path)
    dataset.unlink()
    assert_both_reject(path, Stale)


@pytest.mark.parametrize(
    ("name", "key", "status", "output"),
    [
        ("example", "ada", 0, b"1815\n"),
        ("example", "bob", 1, b""),
        ("packed-lists-u64", "1", 0, b"18446744073709551614\n" * 3),
        ("packed-hex-u32", "11f1f7", 0, b"1080016567\n"),
        ("packed-fixed", "00", 2, b""),
        ("later-version", "ada", 3, b""),
    ],
)
def test_main(capsysbinary, name, key, status, output):
    path = str(GOLDEN / f"{name}.fks")
    assert main([path, key]) == status
    assert capsysbinary.readouterr().out == output == fks("get", path, key, status=status)
