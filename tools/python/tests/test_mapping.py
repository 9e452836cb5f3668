import ctypes
import gc
import io
import threading
from collections.abc import Mapping, MutableMapping
from pathlib import Path

import numpy as np
import pytest

import fks_index

BORN = {"ada": 1815, "alan": 1912}


def test_it_is_a_read_only_mapping(built, path):
    index = built(BORN)
    assert isinstance(index, Mapping)
    assert not isinstance(index, MutableMapping)
    assert index == BORN
    assert (len(index), index["ada"], index.get("ada"), index.get("x")) == (2, 1815, 1815, None)
    assert index.get("x", 0) == index.get("x", default=0) == 0
    assert sorted(index) == sorted(index.keys()) == ["ada", "alan"]
    assert list(zip(index, index.values(), strict=True)) == list(index.items())
    assert ("ada", 1815) in index.items()
    assert index.keys() & {"ada", "x"} == {"ada"}
    assert repr(index) == f"<fks_index.Index {str(path)!r}: 2 keys, str -> i64>"
    with pytest.raises(TypeError):
        index["grace"] = 1906


@pytest.mark.parametrize(
    "key", ["grace", "", b"ada", 7, 2**70, 1.5, None, ("a", "b"), "\ud800", object()], ids=ascii
)
def test_any_other_key_is_absent(built, key):
    index = built(BORN)
    assert key not in index
    assert (index.get(key), index.get_all(key), index.get_many([key])) == (None, [], [None])
    for look_up in (index.__getitem__, index.view):
        with pytest.raises(KeyError) as caught:
            look_up(key)
        assert caught.value.args == (key,)


def test_numbers_are_found_as_in_a_dict(built):
    data = {1: "one", 2**64 - 1: "most"}
    index = built(data)
    for key in (1, 1.0, True, np.int8(1), np.float32(1), np.uint64(2**64 - 1), -1, 1.5, 2.0**64):
        assert index.get(key) == data.get(key)
    assert index.get(float("nan")) is index.get(float("inf")) is None


def test_keys_do_not_wrap_or_get_cut(built):
    assert built({5: 1}, key_type="u32").get_many([5, 2**32 + 5, 5 - 2**32]) == [1, None, None]
    index = built({b"ab": 1}, key_type="fixed:2")
    keys = [b"ab", bytearray(b"ab"), memoryview(b"a-b")[::2], b"a", b"abc"]
    assert [index.get(key) for key in keys] == [1, 1, 1, None, None]


def test_all_values_of_a_key(built):
    index = built([("a", 1), ("b", 2), ("a", 3)], duplicates="all")
    assert (index.get_all("a"), index["a"], len(index)) == ([1, 3], 1, 2)
    assert sorted(index.items()) == [("a", 1), ("b", 2)]
    assert index.stats()["records"] == 3


def test_what_it_says_of_itself(built, path):
    index = built(BORN, metadata={"source": "census"}, seed=7)
    assert (index.key_type, index.value_type, index.path) == ("str", "i64", path)
    assert index.metadata == {"source": "census"}
    expected = {"keys": 2, "scheme": "packed", "seed": 7, "file_bytes": path.stat().st_size}
    assert index.stats().items() >= expected.items()


def test_a_closed_index_refuses_every_use(built):
    with built(BORN) as index:
        keys = iter(index)
    assert index.closed
    index.close()
    uses = [len, iter, dict, lambda it: it["ada"], lambda it: 1 in it, lambda it: it.get_many([])]
    for use in uses:
        with pytest.raises(ValueError, match="closed"):
            use(index)
    assert sorted(keys) == ["ada", "alan"]


def test_a_view_is_not_a_copy_and_outlives_the_index(built, path):
    value = bytes(range(256)) * 4096
    index = built({"big": value, "empty": b""})
    view = index.view("big")
    assert (view.readonly, view.format, view.shape) == (True, "B", (len(value),))
    assert np.shares_memory(np.asarray(view), np.asarray(index.view("big")))
    assert index.view("empty") == b""
    with pytest.raises(TypeError):
        io.BytesIO(b"x").readinto(view.obj)
    with pytest.raises(TypeError):
        ctypes.c_char.from_buffer(view)

    tail = view[-3:]
    index.close()
    del index, view
    fks_index.build(path, {"other": b""})
    gc.collect()
    assert tail == value[-3:]


@pytest.mark.skipif(not Path("/proc/self/maps").exists(), reason="needs /proc")
def test_the_file_is_unmapped_with_its_last_user(built, path):
    def is_mapped():
        return str(path.parent) in Path("/proc/self/maps").read_text()

    with built({"a": b"b"}) as index:
        view = index.view("a")
    assert is_mapped()
    view.release()
    assert not is_mapped()


def test_closing_under_other_threads(built):
    keys = np.arange(50_000)
    index = built(keys, keys)
    started, endings = threading.Barrier(3), []

    def read():
        started.wait()
        try:
            while (index.get_many(keys) == keys).all():
                pass
        except ValueError as error:
            endings.append("closed" in str(error))

    threads = [threading.Thread(target=read) for _ in range(2)]
    for thread in threads:
        thread.start()
    started.wait()
    index.get_many(keys)
    index.close()
    for thread in threads:
        thread.join()
    assert endings == [True, True]


def test_each_mode_of_verification(path, damage):
    data = {n: f"value {n:06}" for n in range(50_000)}
    fks_index.build(path, data)
    damage(path, b"value 031337")
    with pytest.raises(fks_index.CorruptError, match=path.name):
        fks_index.open(path)
    lazy = fks_index.open(path, verify="lazy", access="cold")
    for use in (lambda: lazy[31337], lambda: lazy.get_many([31337]), lambda: list(lazy.items())):
        with pytest.raises(fks_index.CorruptError):
            use()
    unchecked = fks_index.open(path, verify="header")
    assert unchecked[31337] == "walue 031337"
    with pytest.raises(fks_index.CorruptError):
        unchecked.verify()


def test_what_cannot_be_opened(path, tmp_path):
    with pytest.raises(FileNotFoundError) as caught:
        fks_index.open(path)
    assert caught.value.filename == str(path)
    path.write_text("name,born\n" * 100)
    with pytest.raises(fks_index.CorruptError, match="not an fks index"):
        fks_index.open(path)
    with pytest.raises(NotADirectoryError):
        fks_index.open(path / "below")
    fks_index.build(path, BORN)
    with pytest.raises(ValueError, match="full, lazy or header"):
        fks_index.open(path, verify="never")
    with pytest.raises(ValueError, match="no dataset"):
        fks_index.open(path, dataset=tmp_path)
    path.write_bytes(path.read_bytes()[:-1])
    with pytest.raises(fks_index.CorruptError, match="truncated"):
        fks_index.open(path)


def test_shards_open_like_a_file_and_a_missing_one_is_an_error(built, path):
    data = {n: n * n for n in range(1000)}
    index = built(data, shards=4)
    assert (index == data, index.stats()["shards"]) == (True, 4)
    assert index.get_many(np.array([3, -1, 999])).tolist() == [9, None, 998001]

    next(path.glob("*.fks")).unlink()
    for keys in (list(data), np.arange(1000)):
        with pytest.raises(fks_index.StaleError, match="missing"):
            fks_index.open(path).get_many(keys)
