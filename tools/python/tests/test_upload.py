"""Writing to an S3 server: a reader sees the old index or the whole new one."""

import os
import signal
import subprocess
import sys
import threading

import pytest

import fks_index

#: Three parts of the least size that S3 takes.
LARGE = {n: bytes([n]) * (1 << 20) for n in range(11)}


def edition(number):
    return dict.fromkeys(range(300), number)


@pytest.fixture
def options(s3, tmp_path):
    (tmp_path / "temp").mkdir()
    yield {"storage_options": s3.options | {"part_size": 5 << 20}, "temp_dir": tmp_path / "temp"}
    s3.meddle = lambda request: None
    assert not s3.unfinished() and not list((tmp_path / "temp").iterdir())


def test_the_bytes_are_those_of_a_local_build(s3, options, path, tmp_path):
    for data in (edition(1), LARGE):
        fks_index.build("s3://bucket/a.fks", data, **options)
        fks_index.build(path, data)
        assert s3.read("a.fks") == path.read_bytes()
    assert sum("partNumber" in request.args for request in s3.requests) == 3

    fks_index.merge("s3://bucket/merged/", ["s3://bucket/a.fks"], shards=2, **options)
    fks_index.merge(tmp_path / "merged", [path], shards=2)
    local = {file.name: file.read_bytes() for file in (tmp_path / "merged").iterdir()}
    assert {name: s3.read(f"merged/{name}") for name in s3.names("merged/")} == local


def test_the_manifest_comes_last_and_the_last_generation_stays(s3, options):
    s3.write("ids/notes.txt", b"")
    generations = []
    for number in range(3):
        s3.requests.clear()
        fks_index.build("s3://bucket/ids", edition(number), shards=2, **options)
        *shards, last = [one.path.rpartition("/")[2] for one in s3.requests if one.method == "PUT"]
        assert last == "manifest" and len(shards) == 2
        generations.append(shards)
    assert s3.names("ids/") == sorted([*generations[1], *generations[2], "manifest", "notes.txt"])


def test_a_part_is_retried(s3, options):
    statuses = [503, 429]
    s3.meddle = lambda one: (
        statuses.pop() if statuses and one.args.get("partNumber") == "2" else None
    )
    fks_index.build("s3://bucket/a.fks", LARGE, **options)
    assert not statuses
    assert fks_index.open("s3://bucket/a.fks", storage_options=s3.options)[10] == LARGE[10]


@pytest.mark.parametrize(
    ("data", "shards", "fails"),
    [
        (LARGE, None, lambda one: one.args.get("partNumber") == "2"),
        (LARGE, None, lambda one: one.method == "POST" and "uploadId" in one.args),
        (edition(2), 4, lambda one: one.method == "PUT" and "/00002-" in one.path),
        (edition(2), 4, lambda one: one.method == "PUT" and one.path.endswith("/manifest")),
        (edition(1), 4, lambda one: one.method == "PUT" and one.path.endswith("/manifest")),
    ],
    ids=["a part", "the completion", "a shard", "the manifest", "the same manifest"],
)
def test_a_failure_leaves_the_bucket_as_it_was(s3, options, data, shards, fails):
    fks_index.build("s3://bucket/a", edition(1), shards=shards, **options)
    before = s3.names()
    s3.meddle = lambda request: 500 if fails(request) else None
    with pytest.raises(OSError, match=r"s3://bucket/a.*500"):
        fks_index.build("s3://bucket/a", data, shards=shards, **options)
    assert s3.names() == before
    assert dict(fks_index.open("s3://bucket/a", storage_options=s3.options).items()) == edition(1)


def test_a_manifest_that_arrives_late_finds_its_shards(s3, options):
    fks_index.build("s3://bucket/ids", edition(1), shards=2, **options)
    late = []

    def gateway(request):
        if request.method == "PUT" and request.path.endswith("/manifest"):
            late.append(request.get_data())
            return 504

    s3.meddle = gateway
    with pytest.raises(OSError, match=r"504.*may yet arrive"):
        fks_index.build("s3://bucket/ids", edition(2), shards=2, **options)
    s3.meddle = lambda request: None
    s3.write("ids/manifest", late[0])
    assert dict(fks_index.open("s3://bucket/ids", storage_options=s3.options)) == edition(2)


@pytest.mark.skipif(sys.platform == "win32", reason="needs signals")
@pytest.mark.parametrize("front_end", ["command", "python"])
def test_ctrl_c_aborts_the_upload(s3, options, path, front_end):
    fks_index.build(path, LARGE)
    waiting, over = threading.Event(), threading.Event()

    def hang(request):
        if request.args.get("partNumber") == "2":
            waiting.set()
            over.wait()
            return 500

    s3.meddle, storage = hang, options["storage_options"]
    if front_end == "command":
        arguments = ["-m", "fks_index", "merge", path, "-o", "s3://bucket/a.fks"]
        arguments += [f"--storage-option={name}={value}" for name, value in storage.items()]
    else:
        call = f"merge('s3://bucket/a.fks', [{str(path)!r}], storage_options={storage})"
        arguments = ["-c", f"import fks_index; fks_index.{call}"]
    environment = os.environ | {"TMPDIR": str(options["temp_dir"])}
    with subprocess.Popen([sys.executable, *arguments], env=environment) as child:
        try:
            assert waiting.wait(120) and s3.unfinished()
            child.send_signal(signal.SIGINT)
            assert child.wait(120) == -signal.SIGINT
        finally:
            over.set()
    assert not s3.names()


def test_a_bad_destination_is_refused_before_any_input_is_read(s3, options):
    fks_index.build("s3://bucket/file", edition(1), **options)
    fks_index.build("s3://bucket/folder", edition(1), shards=2, **options)
    s3.write("other/manifest", b"of something else")
    for url, shards, error, message in [
        ("s3://bucket/file", 2, ValueError, "this is a file"),
        ("s3://bucket/folder", None, ValueError, "this is a folder"),
        ("s3://bucket/new/", None, ValueError, "names a folder"),
        ("s3://bucket/other", 2, ValueError, "not of an index"),
        ("s3://no-bucket/a.fks", None, FileNotFoundError, "NoSuchBucket"),
        (f"{s3.url}/bucket/a.fks", None, ValueError, "web server"),
    ]:
        with pytest.raises(error, match=message):
            fks_index.Builder(url, shards=shards, **options)
