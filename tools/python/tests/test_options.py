"""`progress=`, the paced scheme, and the flags of a dialect."""

import io
import sys

import numpy as np
import pytest

import fks_index


def test_progress_is_shown_only_on_request(path, tmp_path, capsys):
    (table := tmp_path / "a.csv").write_text("id,n\na,1\n")
    for make in (
        lambda **options: fks_index.build(path, range(100), **options),
        lambda **options: fks_index.merge(tmp_path / "merged", [path], **options),
        lambda **options: fks_index.index_dataset(table, **options),
    ):
        make(progress=False)
        assert capsys.readouterr() == ("", "")
        make(progress=True)
        output, shown = capsys.readouterr()
        assert (output, "\r" in shown) == ("", False)
        assert f"done [{'#' * 30}] 100%" in shown.splitlines()[-1]
    with pytest.raises(TypeError, match="True or False"):
        fks_index.build(path, [], progress="yes")


def test_on_a_terminal_the_bar_keeps_to_one_line(path, monkeypatch):
    class Terminal(io.StringIO):
        def isatty(self):
            return True

    monkeypatch.setattr(sys, "stderr", screen := Terminal())
    with pytest.raises(fks_index.DuplicateError):
        fks_index.build(path, [1, 1], progress=True)
    lines = screen.getvalue().split("\r")[1:]
    assert (lines[0].split()[0], "100%" in lines[0]) == ("reading", True)
    assert (lines[-1].split()[0], screen.getvalue().count("\n")) == ("stopped", 1)
    screen.close()
    fks_index.build(path, [1], progress=True)
    assert list(fks_index.open(path)) == [1]


def test_the_paced_scheme(built):
    keys = np.arange(0, 3000, 3)
    for values in (keys + 1, keys[:, None] + 0.5):
        index = built(keys, values, scheme="paced")
        assert index.stats()["scheme"] == "paced"
        assert index.get_many(keys).tolist() == values.tolist()
        assert index.contains_many([3, 4]) == [True, False]
    with pytest.raises(ValueError, match="fixed widths"):
        built({"a": 1}, scheme="paced")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("text", "options", "key", "record"),
    [
        ("id,n\na,1,2\nb,3\nc\n", {"ragged": True}, "a", {"id": "a", "n": "1", "3": "2"}),
        ("id,say\na,x,y\n", {"max_cells": 2}, "a", {"id": "a", "say": "x,y"}),
        ("id,n\n'a,b',1\n", {"quote": "'"}, "a,b", {"id": "a,b", "n": "1"}),
        ('id,n\n"a\\"b",1\n', {"escape": "backslash"}, 'a"b', {"id": 'a"b', "n": "1"}),
        ("id  n\na \t 1\n", {"delimiter": "whitespace"}, "a", {"id": "a", "n": "1"}),
        ("x,n\na,1\n", {"key": "x,n"}, "a\t1", {"x": "a", "n": "1"}),
        ("x,n\na,1\n", {"key": ["n", "x"]}, "1\ta", {"x": "a", "n": "1"}),
        ("x,n\na,1\n", {"key": ["x", "n"], "key_type": "tuple"}, ("a", "1"), {"x": "a", "n": "1"}),
    ],
)
def test_the_flags_of_a_dialect(tmp_path, text, options, key, record):
    (file := tmp_path / "table.csv").write_text(text)
    fks_index.index_dataset(file, **options)
    assert fks_index.open(file, decode=True)[key] == record


def test_each_warning_is_raised_and_names_the_keyword(tmp_path):
    (file := tmp_path / "table.csv").write_text("id,n\n a,1\nid,n\n")
    with pytest.warns(UserWarning) as told:
        fks_index.index_dataset(file)
    messages = [str(warning.message) for warning in told]
    assert [("trim=True" in one, "repeats the header" in one) for one in sorted(messages)] == [
        (True, False),
        (False, True),
    ]
    (file := tmp_path / "ragged.csv").write_text("id,n\n" + "a,1\n" * 5 + "b,1,2\n")
    with pytest.raises(ValueError, match=r"ragged=True.*max_cells=2"):
        fks_index.index_dataset(file)
