"""The kinds of dataset file, in what the real `bgzip` and `tar` write."""

import io
import os
import shutil
import subprocess
import tarfile

import pytest
from fks_file import DATASET, File
from fks_reader import Index
from fks_types import Corrupt, Stale, TooNew
from test_reader import ADDITIONS, assert_both_reject, assert_holds, edited, fks


def bgzip(data, *flags):
    if not shutil.which("bgzip") and not os.environ.get("CI"):
        pytest.skip("needs bgzip (Debian: tabix)")
    return subprocess.run(["bgzip", *flags], input=data, capture_output=True, check=True).stdout


@pytest.mark.parametrize("flags", [[], ["-l", "0"], ["-@", "2"]])
def test_fresh_bgzf(tmp_path, flags):
    records = {b"n%d" % i: b">n%d\n%s" % (i, b"ACGT" * (i * 1999 % 30_000 + 1)) for i in range(30)}
    text, dataset = b"\n".join(records.values()), tmp_path / "genome.fa.gz"
    dataset.write_bytes(bgzip(text, *flags))
    fks("index", dataset)
    assert_holds(Index(f"{dataset}.fks"), records.items())
    assert fks("get", dataset, "n29", "n7") == records[b"n29"] + b"\n" + records[b"n7"] + b"\n"

    dataset.write_bytes(bgzip(text.replace(b">n7\nACGT", b">n7\nTGCA"), *flags))
    assert_both_reject(f"{dataset}.fks", Stale)
    fks("get", dataset, "n7", status=3)


@pytest.mark.parametrize("dialect", ["gnu", "pax"])
def test_fresh_webdataset_and_files(tmp_path, dialect):
    folder, key = tmp_path / "data", "k" * 120
    folder.mkdir()
    files = {"a.cls": b"7", "a.JPG": b"\xff" * 600, f"{key}.txt": b""}
    for name, content in files.items():
        (folder / name).write_bytes(content)
    shard = tmp_path / "shard.tar"
    subprocess.run(["tar", f"--format={dialect}", "-cf", shard, *files], cwd=folder, check=True)
    samples = [(b"a", b"\3cls\x017\3jpg\xd8\4" + files["a.JPG"]), (key.encode(), b"\3txt\0")]
    for command in ("index", "build"):
        fks(command, shard, "--format", "webdataset", "-o", tmp_path / "0.fks")
        assert_holds(Index(tmp_path / "0.fks"), samples)
        fks(command, folder, "--format", "files", "-o", tmp_path / "1.fks")
        assert_holds(Index(tmp_path / "1.fks"), [(name.encode(), files[name]) for name in files])


@pytest.mark.parametrize("dialect", [tarfile.GNU_FORMAT, tarfile.PAX_FORMAT])
@pytest.mark.parametrize("end", [b"k.txt", b"k.cls"])
def test_a_long_name_is_checked_with_its_sample(tmp_path, dialect, end):
    shard, key = tmp_path / "shard.tar", "k" * 120
    members = {"0.bin": 5000, f"{key}.txt": 1, f"{key}.cls": 1, "z.bin": 200_000}
    with tarfile.open(shard, "w", format=dialect, pax_headers={"comment": "all"}) as archive:
        for name, size in members.items():
            member = tarfile.TarInfo(name)
            member.size = size
            archive.addfile(member, io.BytesIO(bytes(size)))
    fks("index", shard, "--format", "webdataset")
    assert Index(f"{shard}.fks").get(key.encode()) == [b"\3txt\1\0\3cls\1\0"]
    fks("verify", shard)

    shard.write_bytes(shard.read_bytes().replace(end, b"j" + end[1:]))
    index = Index(f"{shard}.fks")
    with pytest.raises(Stale):
        index.get(key.encode())
    fks("get", shard, key, status=3)


@pytest.mark.parametrize(("kind", "error"), [(200, TooNew), (4, Corrupt), (3, Corrupt)])
def test_kinds(tmp_path, kind, error):
    path = shutil.copytree(ADDITIONS, tmp_path / "golden") / "dataset-bgzf.fks"
    data = path.read_bytes()
    at = len(File(data).sections[DATASET]) - 5
    path.write_bytes(edited(data, DATASET, at, bytes([kind])))
    assert_both_reject(path, error)


def test_a_depth_cannot_lead_above_the_index(tmp_path):
    shutil.copytree(ADDITIONS / "data/files", tmp_path, dirs_exist_ok=True)
    golden = shutil.copytree(ADDITIONS, tmp_path / "golden")
    data = (path := golden / "dataset-files.fks").read_bytes()
    # The listed name has four parts, and the same files lie five parts up.
    path.write_bytes(edited(data, DATASET, len(File(data).sections[DATASET]) - 1, b"\5"))
    assert_both_reject(path, Corrupt)
