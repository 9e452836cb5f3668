"""`compress=True`."""

import pickle

import numpy as np
import pyarrow as pa
import pytest

import fks_index

RECORDS = {
    f"k{n}": f"the record number {n}, with words that all others have too" for n in range(3000)
}


@pytest.mark.parametrize("shards", [None, 3])
def test_values_come_back_by_every_way_of_asking(tmp_path, shards):
    fks_index.build(tmp_path / "small", RECORDS, compress=True, shards=shards)
    fks_index.build(tmp_path / "plain", RECORDS, shards=shards)
    index, plain = fks_index.open(tmp_path / "small"), fks_index.open(tmp_path / "plain")
    assert index.stats()["file_bytes"] < plain.stats()["file_bytes"] * 0.7
    assert index.value_type == "str"
    assert dict(index.items()) == RECORDS
    assert pickle.loads(pickle.dumps(index))["k7"] == RECORDS["k7"]
    assert bytes(index.view("k7")) == RECORDS["k7"].encode()
    assert index.get_many(["k1", "absent"]) == [RECORDS["k1"], None]
    assert index.get_many(pa.array(["absent", "k2"])).to_pylist() == [None, RECORDS["k2"]]
    index.verify()


def test_integer_keys_in_an_array(tmp_path):
    values = [bytes([n]) * 100 for n in range(50)]
    fks_index.build(tmp_path / "i", np.arange(50), values, compress=True)
    index = fks_index.open(tmp_path / "i")
    assert index.get_many(np.array([3, 99])).tolist() == [values[3], None]
    assert index.contains_many(np.array([3, 99])).tolist() == [True, False]


def test_a_merge_undoes_it(tmp_path):
    fks_index.build(tmp_path / "small", RECORDS, compress=True)
    fks_index.build(tmp_path / "plain", RECORDS)
    fks_index.merge(tmp_path / "undone", [tmp_path / "small"], compress=False)
    assert (tmp_path / "undone").read_bytes() == (tmp_path / "plain").read_bytes()
