import io
import pickle
import tarfile

import pyarrow as pa
import pytest

import fks_index


@pytest.fixture
def people(tmp_path):
    file = tmp_path / "people.csv"
    file.write_text("born,name\n1815,Ada\n1912,Alan\n")
    return file


def test_either_path_opens_it(people):
    index_path = fks_index.index_dataset(people, key="name")
    assert index_path == people.with_name("people.csv.fks")
    for path in (people, index_path):
        index = fks_index.open(path)
        assert (
            index == pickle.loads(pickle.dumps(index)) == {"Ada": "1815,Ada", "Alan": "1912,Alan"}
        )
    assert (index.value_type, index.view("Ada")) == ("str", b"1815,Ada")
    assert index.get_many(["x", "Ada"]) == [None, "1815,Ada"]
    assert index.get_many(pa.array(["Alan", "x"])).to_pylist() == ["1912,Alan", None]
    index.verify()


def test_options_and_several_files(people, path):
    more = people.with_name("more.csv")
    more.write_text("born,name\n1912,Joan\n")
    with pytest.raises(ValueError, match="output"):
        fks_index.index_dataset([people, more])
    with pytest.raises(fks_index.DuplicateError, match=r"more\.csv:2"):
        fks_index.index_dataset([people, more], path)
    fks_index.index_dataset([people, more], path, key=1, key_type="u32", duplicates="all")
    assert fks_index.open(path).get_all(1912) == ["1912,Alan", "1912,Joan"]


def test_spaces_around_keys_are_told_or_trimmed(tmp_path):
    file = tmp_path / "people.csv"
    file.write_text("born, name\n1815, Ada\n")
    with pytest.warns(UserWarning, match="kept the spaces"):
        fks_index.index_dataset(file, key="name")
    assert list(fks_index.open(fks_index.index_dataset(file, key="name", trim=True))) == ["Ada"]


def test_skipped_records_are_told(tmp_path):
    file = tmp_path / "events.jsonl"
    file.write_text('{"id": "a"}\n{"id": \n{"id": "b"}\n')
    with pytest.raises(ValueError, match=r"events\.jsonl:2"):
        fks_index.index_dataset(file, key="id")
    with pytest.warns(UserWarning, match="skipped: 1"):
        fks_index.index_dataset(file, key="id", skip_bad=True)
    assert sorted(fks_index.open(file)) == ["a", "b"]


def test_a_tar_member_is_viewed_in_place(tmp_path):
    file, content = tmp_path / "images.tar", bytes(range(256))
    with tarfile.open(file, "w") as archive:
        member = tarfile.TarInfo("cat.jpg")
        member.size = len(content)
        archive.addfile(member, io.BytesIO(content))
    with fks_index.open(fks_index.index_dataset(file)) as images:
        view = images.view("cat.jpg")
        assert images["cat.jpg"] == content
    assert view == content


def test_a_changed_dataset_is_stale(people, damage):
    fks_index.index_dataset(people)
    damage(people, b"Alan")
    with pytest.raises(fks_index.StaleError, match="rebuild"):
        fks_index.open(people)


def test_a_moved_dataset_can_be_named(people):
    index_path = fks_index.index_dataset(people)
    moved = people.rename(people.with_name("moved.csv"))
    with pytest.raises(fks_index.StaleError, match="missing"):
        fks_index.open(index_path)
    index = fks_index.open(index_path, dataset=moved)
    assert pickle.loads(pickle.dumps(index))["1815"] == "1815,Ada"


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("name", "text", "options", "keys"),
    [
        ("clean.csv", "id,n\na,1\nb,2\n", {}, ["a", "b"]),
        ("items.json", '{"items": [{"id": "a"}, {"id": "b"}]}', {"records": "items"}, ["a", "b"]),
        ("members.json", '{"1": 1, "2": 2}', {"records": "."}, ["1", "2"]),
        ("text.jsonl", '{"id": "1", "n": 1}\n', {}, ["1"]),
        ("mixed.jsonl", '{"id": 1}\n{"id": "a"}\n', {}, ["1", "a"]),
        ("typed.jsonl", '{"id": 1}\n', {"key_type": "i64"}, [1]),
    ],
)
def test_dialects_are_read_without_a_warning(tmp_path, name, text, options, keys):
    (tmp_path / name).write_text(text)
    index = fks_index.open(fks_index.index_dataset(tmp_path / name, **options))
    assert sorted(index) == keys
    assert index.contains_many([*keys, "absent"]) == [True] * len(keys) + [False]


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ('{"id":1}\n', {}),
        ('{"name": "1", "id": 1}\n', {"key": "id"}),
        ('[{"user": {"id": 1}}, {"user": {"id": -2}}]', {"key": "user.id"}),
    ],
)
def test_numbers_that_become_text_are_told(tmp_path, text, options):
    file = tmp_path / "events.json"
    file.write_text(text)
    with pytest.warns(UserWarning, match="key_type=") as told:
        fks_index.index_dataset(file, **options)
    assert [warning.filename for warning in told] == [__file__]
    assert "1" in fks_index.open(file)
    (tmp_path / "apart").mkdir()
    with pytest.warns(UserWarning) as told:
        fks_index.index_dataset(file, tmp_path / "apart/events.fks", **options)
    assert sum("key_type=" in str(warning.message) for warning in told) == 1


def test_a_refusal_to_compress_names_the_keyword(people):
    with pytest.raises(ValueError, match="leave out compress=True, or"):
        fks_index.index_dataset(people, compress=True)


def test_an_unknown_keyword_is_told_with_the_nearest(people, path):
    with pytest.raises(TypeError, match=r"index_dataset.*did you mean 'delimiter'"):
        fks_index.index_dataset(people, delimeter=",")
    for call in (fks_index.build, fks_index.merge):
        with pytest.raises(TypeError, match=f"{call.__name__}.*did you mean 'duplicates'"):
            call(path, [], duplicate="last")
