"""The names and arguments of release 1's Python package, which every later one must have."""

import inspect
from collections.abc import Mapping
from functools import reduce

import pytest

import fks_index
import fks_index.spark

SIGNATURES = {
    "open": "path, *, verify='full', access='warm', dataset=None",
    "build": "path, data, values=None, *, key=None, value=None, key_type=None, value_type=None",
    "merge": "path, inputs, *, remove=()",
    "index_dataset": (
        "dataset, output=None, *, key=None, key_type=None, format=None, header=True, "
        "delimiter=None, encoding=None, quotes=None, trim=False, skip_lines=None, "
        "skip_bad=False, max_record=None"
    ),
    "spark.build": "dataframe, path, *, key, value=None, shards, key_type=None, value_type=None",
    "Builder": "path, *, key_type=None, value_type=None",
    "Builder.insert": "self, key, value=None",
    "Builder.extend": "self, data, values=None, *, key=None, value=None",
    "Builder.finish": "self",
    "DuplicateError": "message, key=None",
    "Index.get": "self, /, key, default=None",
    "Index.get_all": "self, /, key",
    "Index.get_many": "self, keys",
    "Index.view": "self, /, key",
    **{f"Index.{name}": "self, /" for name in ("stats", "verify", "close")},
}


@pytest.mark.parametrize(("name", "released"), SIGNATURES.items())
def test_released_calls_still_bind(name, released):
    function = reduce(getattr, name.split("."), fks_index)
    now = inspect.signature(function).parameters
    then = inspect.signature(eval(f"lambda {released}: None")).parameters
    for position, old in enumerate(then.values()):
        new = now[old.name]
        if old.kind != old.KEYWORD_ONLY:
            assert list(now)[position] == old.name and new.kind != new.KEYWORD_ONLY
        if old.name != "self":
            assert new.kind != new.POSITIONAL_ONLY
        assert old.default in (old.empty, new.default)
    for new in now.values():
        is_open = new.kind in (new.VAR_KEYWORD, new.VAR_POSITIONAL)
        assert new.name in then or is_open or new.default is not new.empty


def test_released_names_and_options(tmp_path):
    names = "Builder CorruptError DuplicateError Error Index StaleError build index_dataset merge"
    assert set(names.split()) <= set(fks_index.__all__) and "open" not in fks_index.__all__
    for error in (fks_index.CorruptError, fks_index.StaleError, fks_index.DuplicateError):
        assert issubclass(error, fks_index.Error)
    assert issubclass(fks_index.DuplicateError, ValueError) and fks_index.__version__

    options = {"duplicates": "last", "scheme": "packed", "seed": 1, "threads": 1, "shards": 2}
    options |= {"memory": 1 << 20, "temp_dir": tmp_path, "metadata": {"a": "b"}}
    with fks_index.Builder(tmp_path / "a", **options) as builder:
        builder.insert("ada", 1815)
    with fks_index.open(tmp_path / "a") as index:
        assert isinstance(index, Mapping) and dict(index) == {"ada": 1815}
        facts = (index.key_type, index.value_type, index.metadata, index.path, index.closed)
        assert facts == ("str", "i64", {"a": "b"}, tmp_path / "a", False)
        fields = (
            "format_version scheme keys records buckets slots file_bytes fingerprint seed shards"
        )
        assert set(fields.split()) <= set(index.stats())
