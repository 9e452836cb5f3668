import os
import pickle
import shutil

import pytest

import fks_index


@pytest.fixture(params=["file", "shards", "dataset"])
def publish(request, tmp_path):
    """Publishes 100 keys whose values end in `generation`, and gives their path."""

    def publish(generation):
        data = {f"k{n}": f"v{generation}" for n in range(100)}
        if request.param != "dataset":
            path = tmp_path / "index"
            fks_index.build(path, data, shards=4 if request.param == "shards" else None)
            return path
        path, draft = tmp_path / "data.csv", tmp_path / "draft"
        draft.write_text("key,value\n" + "".join(f"{k},{v}\n" for k, v in data.items()))
        draft.replace(path)
        fks_index.index_dataset(path)
        return path

    return publish


def generations(index):
    return {int(value[-1]) for value in index.get_many([f"k{n}" for n in range(100)])}


def remove(path):
    if path.is_dir():
        shutil.rmtree(path)
    else:
        os.remove(f"{path}.fks" if path.suffix else path)


def test_a_handle_outlives_later_publications(publish):
    index = fks_index.open(publish(0))
    copy = pickle.loads(pickle.dumps(index))
    for generation in (1, 2, 3):
        publish(generation)
    assert generations(index) == generations(copy) == {0}


def test_a_pickle_of_what_is_gone(publish):
    path = publish(0)
    pickled = pickle.dumps(fks_index.open(path))
    remove(path)
    with pytest.raises(fks_index.StaleError, match="removed") as caught:
        len(pickle.loads(pickled))
    error = pickle.loads(pickle.dumps(caught.value))
    assert isinstance(error, FileNotFoundError)
    assert (error.errno, error.filename) == (2, str(path))


def test_live_follows_its_path(publish):
    path = publish(0)
    live = fks_index.Live(path)
    first = live.current()
    live.current().close()
    assert not live.refresh()
    publish(1)
    publish(2)
    assert generations(live.current()) == {0}
    assert (live.refresh(), live.refresh()) == (True, False)
    assert (generations(first), generations(live.current())) == ({0}, {2})
    assert generations(pickle.loads(pickle.dumps(live.current()))) == {2}

    remove(path)
    with pytest.raises(FileNotFoundError):
        live.refresh()
    assert generations(live.current()) == {2}
    publish(3)
    assert live.refresh()
    assert generations(live.current()) == {3}


def test_live_waits_for_a_dataset_that_comes_after_its_index(tmp_path):
    for name in ("old", "new"):
        (tmp_path / name).mkdir()
        (tmp_path / name / "data.csv").write_text(f"key,value\nk,{name}\n")
        fks_index.index_dataset(tmp_path / name / "data.csv")
    live = fks_index.Live(tmp_path / "old/data.csv")
    (tmp_path / "new/data.csv.fks").replace(tmp_path / "old/data.csv.fks")
    for _ in range(2):
        with pytest.raises(fks_index.StaleError):
            live.refresh()
        assert live.current()["k"] == "k,old"
    (tmp_path / "new/data.csv").replace(tmp_path / "old/data.csv")
    assert live.refresh()
    assert live.current()["k"] == "k,new"


def test_forking_while_another_thread_refreshes(run):
    run("""
        import os, signal, threading, fks_index
        fks_index.build("a", {n: 0 for n in range(1000)}, shards=4)
        live, stop = fks_index.Live("a"), threading.Event()
        def follow():
            while not stop.is_set():
                live.refresh()
        thread = threading.Thread(target=follow)
        thread.start()
        try:
            for generation in range(1, 11):
                fks_index.build("a", {n: generation for n in range(1000)}, shards=4)
                if not (child := os.fork()):
                    signal.alarm(60)
                    live.refresh()
                    os._exit(set(live.current().values()) != {generation} or live.refresh())
                assert os.waitpid(child, 0)[1] == 0
        finally:
            stop.set()
            thread.join()
    """)
