"""Folders, whole files, and WebDataset against the `webdataset` package's own reader."""

import io
import random
import tarfile
import warnings

import numpy
import pandas
import polars
import pyarrow
import pytest
import webdataset

import fks_index

PARTS = ["a", "b", "é", "__", "__m__", ".", "..", "x.y", "", "\n", "n" * 110]
ENDS = ["", ".jpg", ".JPG", ".cls", ".seg.png", ".", ".ΑΣ", ".İ", ".m__", ".__bad__"]


def write_shard(path, members, dialect=tarfile.PAX_FORMAT):
    """`members` have a name, a content and a type."""
    with tarfile.open(path, "w", format=dialect) as tar:
        for name, content, kind in members:
            member = tarfile.TarInfo(name)
            member.type, member.linkname = kind, "target"
            member.size = len(content) if member.isreg() else 0
            tar.addfile(member, io.BytesIO(content))


def theirs(folder):
    """Each key's samples. A repeated extension is left out, as by `skip_bad`."""
    shards = [{"url": str(path)} for path in sorted(folder.glob("*.tar"))]
    found = {}
    with warnings.catch_warnings():
        # It leaves its files for the collector to close.
        warnings.simplefilter("ignore", ResourceWarning)
        for sample in webdataset.tariterators.tarfile_samples(shards, lambda _: True):
            key, _ = sample.pop("__key__"), sample.pop("__url__")
            found.setdefault(key, []).append(list(sample.items()))
    return found


@pytest.fixture
def shards(tmp_path):
    folder = tmp_path / "shards"
    folder.mkdir()
    return folder


def test_samples_of_any_names_are_those_of_the_package(shards, tmp_path):
    dice = random.Random(1)
    kinds = [tarfile.REGTYPE] * 20 + [tarfile.SYMTYPE, tarfile.LNKTYPE, tarfile.DIRTYPE, b"7"]
    for number in range(40):
        members = []
        for _ in range(dice.randrange(60)):
            stem = "/".join(dice.choices(PARTS, k=dice.randint(1, 3)))
            for end in dice.choices(ENDS, k=dice.randint(1, 4)):
                content = dice.randbytes(dice.choice([0, 1, 512, 700]))
                if (stem + end).strip("/"):
                    members.append(((stem + end).rstrip("/"), content, dice.choice(kinds)))
        write_shard(
            shards / f"{number:03}.tar",
            members,
            [tarfile.PAX_FORMAT, tarfile.GNU_FORMAT][number % 2],
        )
    expected = theirs(shards)
    assert len(expected) > 200

    with pytest.warns(UserWarning):
        path = fks_index.index_dataset(shards, format="webdataset", duplicates="all", skip_bad=True)
    with fks_index.open(path) as index:
        found = {key: [list(one.items()) for one in index.get_all(key)] for key in index}
    assert found == expected


def test_what_the_package_writes_reads_back_in_every_container(shards):
    pattern = str(shards / "%03d.tar")
    samples = {f"n/{n:04}": {"cls": b"%d" % n, "jpg": b"\xff\xd8" * n} for n in range(300)}
    with webdataset.ShardWriter(pattern, maxcount=20, verbose=0) as writer:
        for key, sample in samples.items():
            writer.write({"__key__": key, **sample})
    fks_index.index_dataset(shards, format="webdataset")

    with fks_index.open(shards) as index:
        assert index.value_type == "sample"
        assert dict(index.items()) == samples
        keys, expected = ["n/0007", "absent"], [samples["n/0007"], None]
        assert index.get_many(keys) == expected
        assert index.get_many(numpy.array(keys)).tolist() == expected
        assert index.get_many(pandas.Series(keys)).tolist() == expected
        assert index.get_many(polars.Series(keys)).to_list() == expected
        found = index.get_many(pyarrow.array(keys)).to_pylist()
        assert [pairs and dict(pairs) for pairs in found] == expected


def test_a_folder_is_narrowed_and_opened_by_its_own_path(tmp_path):
    data = tmp_path / "data"
    for name in ("train/0.csv", "train/1.csv", "test/0.csv"):
        (data / name).parent.mkdir(parents=True, exist_ok=True)
        (data / name).write_text(f"id,n\n{name},1\n")
    (data / "README.md").write_text("About")
    with pytest.warns(UserWarning, match=r"README\.md.*include="):
        assert fks_index.index_dataset(f"{data}/", key="id") == tmp_path / "data.fks"
    fks_index.index_dataset(data, key="id", include="train/*")
    with fks_index.open(data) as index:
        assert sorted(index) == ["train/0.csv", "train/1.csv"]

    fks_index.index_dataset(data, format="files", include=["*.md", "test"])
    with fks_index.open(data) as index:
        assert dict(index) == {
            "README.md": b"About",
            "test/0.csv": (data / "test/0.csv").read_bytes(),
        }
        (data / "test/0.csv").write_text("changed")
        with pytest.raises(fks_index.StaleError, match=r"0\.csv"):
            index["test/0.csv"]
