"""Reading from nginx and from an S3 server. `tests/remote`, in Rust, has the faulty servers."""

import gzip
import io
import json
import os
import pickle
import signal
import subprocess
import sys
import tarfile
import threading

import numpy
import pyarrow
import pyarrow.parquet
import pytest
import servers

import fks_index

WORDS = {f"key {n}": f"the value of key number {n}" for n in range(5000)}
SOME = [*list(WORDS)[::250], "absent"]


def fks(*arguments, status=0):
    command = [sys.executable, "-m", "fks_index", *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.returncode == status, done.stderr
    return done.stderr if status > 1 else done.stdout


def build_every_kind(folder):
    """Gives the name of each index."""
    fks_index.build(folder / "plain.fks", WORDS)
    fks_index.build(folder / "zstd.fks", WORDS, compress=True)
    fks_index.build(folder / "shards", WORDS, shards=3, compress=True)
    table = pyarrow.table({"id": list(WORDS), "n": range(5000), "text": list(WORDS.values())})
    fks_index.build(folder / "rows.fks", table, key="id", value=["n", "text"])
    pyarrow.parquet.write_table(table, folder / "t.parquet", row_group_size=1500)
    (folder / "t.jsonl").write_text("".join(json.dumps(row) + "\n" for row in table.to_pylist()))
    for name in ("t.parquet", "t.jsonl"):
        fks_index.index_dataset(folder / name, key="id")
    with tarfile.open(folder / "t.tar", "w") as archive:
        for key in SOME[:-1]:
            member = tarfile.TarInfo(f"{key}.txt")
            member.size = len(key)
            archive.addfile(member, io.BytesIO(key.encode()))
    fks_index.index_dataset(folder / "t.tar", format="webdataset")
    return ["plain.fks", "zstd.fks", "shards/", "rows.fks", "t.parquet", "t.jsonl.fks", "t.tar"]


def test_every_kind_reads_as_it_does_here(nginx, s3):
    names = build_every_kind(nginx.folder)
    for file in filter(os.path.isfile, nginx.folder.rglob("*")):
        s3.write(f"a b+é/{file.relative_to(nginx.folder).as_posix()}", file.read_bytes())
    for name in names:
        local = fks_index.open(nginx.folder / name)
        for url, options in [
            (f"{nginx.url}/{name}", {"cache": 0}),
            (f"{nginx.url}/no-etag/{name.rstrip('/')}", {"preload": True}),
            (f"s3://bucket/a b+é/{name}", {"storage_options": s3.options}),
        ]:
            with fks_index.open(url, **options) as remote:
                assert remote.path == url and remote.stats() == local.stats()
                assert remote.get_many(SOME) == local.get_many(SOME)
                assert remote.contains_many(SOME) == [True] * 20 + [False]
                assert remote[SOME[1]] == local[SOME[1]]
                assert SOME[1] in remote and remote.get("absent") is None
                assert list(remote.items()) == list(local.items())
                remote.verify()


def test_every_way_to_look_up_lets_go_of_the_gil(s3):
    """The server is a thread of this interpreter, so it could not answer otherwise."""
    url, options = "s3://bucket/n.fks", {"storage_options": s3.options}
    fks_index.build(url, numpy.arange(9000), numpy.arange(9000) * 2, **options)
    index = fks_index.open(url, cache=0, **options)
    assert 3 in index and index[3] == 6 and index.get_all(3) == [6]
    assert index.get_many(numpy.array([3, -1, 8999])).tolist() == [6, None, 17998]
    assert bytes(index.view(3)) == (6).to_bytes(8, "little")
    assert index.to_arrow().read_all().num_rows == 9000


def test_the_command(nginx):
    fks_index.build(nginx.folder / "a.fks", WORDS)
    path, url = nginx.folder / "a.fks", f"{nginx.url}/private/a.fks"
    login = ["--storage-option", "header.Authorization=Bearer hush"]
    for command, *rest in [
        ("get", "key 7", "--preload", "--cache", "1M"),
        ("dump",),
        ("explain", "absent", "--json"),
        ("info", "--json", "--histogram"),
    ]:
        status = int(command == "explain")
        assert fks(command, url, *rest, *login, status=status) == fks(
            command, path, *rest, status=status
        )
    assert json.loads(fks("info", url, "--json", *login))["histogram"] is None
    fks("verify", url, *login)
    assert f"{url}: the server answered 401" in fks("get", url, "key 7", status=2)
    assert "hush" not in fks("get", url, "key 7", "--storage-option", "hush", status=2)


def test_https_needs_a_trusted_certificate(nginx, monkeypatch):
    fks_index.build(nginx.folder / "a.fks", WORDS)
    with pytest.raises(OSError, match="certificate"):
        fks_index.open(f"{nginx.secure_url}/a.fks")
    monkeypatch.setenv("SSL_CERT_FILE", str(nginx.certificate))
    assert fks_index.open(f"{nginx.secure_url}/a.fks")["key 7"] == WORDS["key 7"]
    with pytest.raises(OSError, match="from https to http"):
        fks_index.open(f"{nginx.secure_url}/downgrade/a.fks")


def test_a_server_that_cannot_serve_ranges_is_refused(nginx):
    fks_index.build(nginx.folder / "a.fks", WORDS)
    (nginx.folder / "a.fks.gz").write_bytes(gzip.compress((nginx.folder / "a.fks").read_bytes()))
    for place, error, message in [
        ("no-range", OSError, "ignores Range"),
        ("gzip", OSError, "compresses"),
        ("signed", PermissionError, "signed/a.fks: .*403"),
        ("nowhere", FileNotFoundError, "nowhere/a.fks: .*404"),
    ]:
        with pytest.raises(error, match=message):
            fks_index.open(f"{nginx.url}/{place}/a.fks")


@pytest.mark.parametrize("place", ["", "no-etag/"])
def test_live_follows_a_replacement_that_is_stale_to_others(nginx, place):
    fks_index.build(nginx.folder / "a.fks", WORDS)
    live = fks_index.Live(f"{nginx.url}/{place}a.fks", cache=0)
    old = live.current()
    assert not live.refresh()
    # As long as the old file, and perhaps of the same second: nginx then gives it the same ETag.
    fks_index.build(nginx.folder / "a.fks", {key: text.upper() for key, text in WORDS.items()})
    with pytest.raises(fks_index.StaleError):
        old.get_many(SOME)
    assert live.refresh()
    assert live.current()["key 7"] == WORDS["key 7"].upper()


def test_a_pickle_holds_no_secret(nginx, s3, run, tmp_path, monkeypatch):
    fks_index.build(nginx.folder / "a.fks", WORDS)
    s3.write("a.fks", (nginx.folder / "a.fks").read_bytes())
    headers = {"headers": {"Authorization": "Bearer hush"}}
    handles = [
        fks_index.open(f"{nginx.url}/a.fks"),
        fks_index.open("s3://bucket/a.fks", storage_options=s3.options),
        fks_index.open(f"{nginx.url}/signed/a.fks?sig=hush"),
        fks_index.open(f"{nginx.url}/private/a.fks", storage_options=headers),
    ]
    pickled = pickle.dumps(handles)
    assert b"hush" not in pickled + repr(handles).encode() and b"tester" not in pickled
    assert all(copy["key 7"] == WORDS["key 7"] for copy in pickle.loads(pickled))

    (tmp_path / "handles").write_bytes(pickled)
    monkeypatch.setenv("AWS_ACCESS_KEY_ID", "worker")
    monkeypatch.setenv("AWS_SECRET_ACCESS_KEY", "other")
    said = run("""
        import pickle
        for index in pickle.load(open("handles", "rb")):
            try:
                print("key 7" in index)
            except PermissionError:
                print("refused")
    """)
    assert said.split() == ["True", "True", "refused", "refused"]
    assert "Credential=worker/" in s3.requests[-1].headers["Authorization"]


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_handle_survives_a_fork_in_the_midst_of_lookups(nginx, run):
    fks_index.build(nginx.folder / "a.fks", {n: -n for n in range(20_000)})
    run(f"""
        import os, threading
        import fks_index

        index, keys = fks_index.open("{nginx.url}/a.fks", cache=50_000), range(0, 20_000, 999)
        done, sound = threading.Event(), []

        def is_sound():
            return index.get_many(list(keys)) == [-n for n in keys] and index[7] == -7

        def keep_busy():
            while not done.is_set():
                sound.append(is_sound())
            sound.append("ended")

        thread = threading.Thread(target=keep_busy)
        thread.start()
        for turn in range(8):
            if (child := os.fork()) == 0:
                status = int(turn % 2 == 0 and not is_sound())
                index.close()
                os._exit(status)
            assert is_sound() and os.waitpid(child, 0)[1] == 0
        done.set()
        thread.join()
        assert all(sound) and sound[-1] == "ended"
    """)


@pytest.mark.skipif(sys.platform == "win32", reason="needs signals")
@pytest.mark.parametrize(
    "look_up", ['index["key 7"]', f"index.get_many({SOME})"], ids=["one", "many"]
)
def test_ctrl_c_ends_a_wait_and_the_handle_goes_on(s3, start, path, look_up):
    fks_index.build(path, WORDS)
    s3.write("a.fks", path.read_bytes())
    options = s3.options | {"timeout": 600}
    child = start(f"""
        import signal
        import fks_index

        index = fks_index.open("s3://bucket/a.fks", storage_options={options})
        signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGUSR1])
        print("open", flush=True)
        signal.sigwait([signal.SIGUSR1])
        try:
            {look_up}
        except KeyboardInterrupt:
            print("stopped", flush=True)
        print(index["key 7"])
    """)
    waiting, over = threading.Event(), threading.Event()

    def hang(request):
        waiting.set()
        over.wait()

    assert child.stdout.readline() == "open\n"
    s3.meddle = hang
    try:
        child.send_signal(signal.SIGUSR1)
        assert waiting.wait(120)
        child.send_signal(signal.SIGINT)
        assert child.stdout.readline() == "stopped\n"
    finally:
        over.set()
    assert child.stdout.readline() == WORDS["key 7"] + "\n"


def test_the_machine_s_role_is_asked_only_on_request(s3, path, monkeypatch):
    asked = []

    def metadata_service(environ, respond):
        asked.append(environ["PATH_INFO"])
        login = {"AccessKeyId": "role", "SecretAccessKey": "hush", "Token": "hush"}
        answer = json.dumps({**login, "Expiration": "2999-01-01T00:00:00Z"})
        respond("200 OK", [])
        return [answer.encode() if asked[-1].endswith("/name") else b"name"]

    fks_index.build(path, WORDS)
    s3.write("a.fks", path.read_bytes(), ACL="public-read")
    with servers.serving(metadata_service) as url:
        for name in ("GCE_METADATA_HOST", "GCE_METADATA_IP"):
            monkeypatch.setenv(name, url.removeprefix("http://"))
        options = {"metadata_endpoint": url, "msi_endpoint": url, "account_name": "me"}
        options |= {"endpoint": s3.url, "max_retries": 0}
        s3.requests.clear()
        assert "key 7" in fks_index.open("s3://bucket/a.fks", storage_options=options)
        s3.meddle = lambda request: 403
        for place in ("s3://bucket/b.fks", "gs://bucket/b.fks", "az://bucket/b.fks"):
            with pytest.raises(PermissionError, match=place):
                fks_index.open(place, storage_options=options)
            with pytest.raises(PermissionError, match=place):
                fks_index.build(place, {"a": "b"}, storage_options=options)
        assert not asked and not any("Authorization" in one.headers for one in s3.requests)

        s3.meddle = lambda request: None
        fks_index.open("s3://bucket/a.fks", storage_options=options | {"instance_role": True})
        assert asked and "Credential=role/" in s3.requests[-1].headers["Authorization"]


def test_a_missing_role_is_not_a_missing_index(s3, monkeypatch):
    def metadata_service(environ, respond):
        respond("404 Not Found", [])
        return []

    with servers.serving(metadata_service) as url:
        for name in ("GCE_METADATA_HOST", "GCE_METADATA_IP"):
            monkeypatch.setenv(name, url.removeprefix("http://"))
        for name in ("HOME", "APPDATA"):
            monkeypatch.setenv(name, os.devnull)
        options = {"metadata_endpoint": url, "msi_endpoint": url, "account_name": "me"}
        options |= {"endpoint": s3.url, "instance_role": True}
        for place in ("s3://bucket/a.fks", "gs://bucket/a.fks", "az://bucket/a.fks"):
            for attempt in (fks_index.open, fks_index.Builder):
                with pytest.raises(OSError, match=r"credentials from 127\.0\.0\.1.*404") as caught:
                    attempt(place, storage_options=options)
                assert not isinstance(caught.value, FileNotFoundError)


def test_a_connection_string_needs_only_an_endpoint_and_a_signature(nginx, no_cloud, monkeypatch):
    fks_index.build(nginx.folder / "a.fks", WORDS)
    text = f"BlobEndpoint={nginx.url}/;SharedAccessSignature=sv=1&sig=hush"
    monkeypatch.setenv("AZURE_STORAGE_CONNECTION_STRING", text)
    assert fks_index.open("az://signed/a.fks")["key 7"] == WORDS["key 7"]
