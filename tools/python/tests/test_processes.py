import multiprocessing
import operator
import os
import pickle
import shutil
import sys
from pathlib import Path

import pytest

import fks_index

FKS = Path(sys.executable).with_name("fks")


@pytest.mark.parametrize("method", ["fork", "spawn"])
def test_workers_read_and_build_after_a_threaded_build(run, method):
    output = run(f"""
        import multiprocessing, os, fks_index

        def work(index, n):
            fks_index.build(f"{{n}}.fks", range(50_000), threads=2)
            return index[n], index.get_many([n, -1]), len(fks_index.open(f"{{n}}.fks"))

        def inherit(index):
            assert index[3] == 9

        if __name__ == "__main__":
            fks_index.build("a.fks", {{n: n * n for n in range(200_000)}}, threads=4)
            index = fks_index.open("a.fks")
            os.mkdir("elsewhere")
            os.chdir("elsewhere")
            context = multiprocessing.get_context({method!r})
            with context.Pool(2) as pool:
                print(pool.starmap(work, [(index, 2), (index, 3)]))
            child = context.Process(target=inherit, args=[index])
            child.start()
            child.join()
            assert child.exitcode == 0
    """)
    assert output == "[(4, [4, None], 50000), (9, [9, None], 50000)]\n"


@pytest.mark.parametrize("shards", [None, 2])
def test_a_pickle_is_small_and_bound_to_its_generation(built, path, shards):
    data = {n: n for n in range(10_000)}
    index = built(data, shards=shards)
    pickled = pickle.dumps(index)
    assert len(pickled) < 200 + len(str(path))
    fks_index.build(path, data, shards=shards)
    assert pickle.loads(pickled)[5] == 5

    fks_index.build(path, {**data, 5: 6}, shards=shards)
    assert index[5] == 5
    stale = pickle.loads(pickled)
    for handle in (stale, stale, pickle.loads(pickle.dumps(stale))):
        with pytest.raises(fks_index.StaleError, match="replaced"):
            handle.get(5)


def test_a_pool_hears_of_a_stale_handle(built, path):
    index = built({1: 1})
    fks_index.build(path, {1: 2})
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        with pytest.raises(fks_index.StaleError):
            pool.apply_async(operator.getitem, (index, 1)).get(timeout=120)
        path.unlink()
        with pytest.raises(FileNotFoundError):
            pool.apply_async(len, (index,)).get(timeout=120)


def test_a_worker_checks_a_copy_only_where_it_reads(built, path, damage):
    pickled = pickle.dumps(built({n: f"value {n:06}" for n in range(50_000)}))
    copy = shutil.copy(path, path.with_name("copy"))
    damage(copy, b"value 031337")
    os.replace(copy, path)
    index = pickle.loads(pickled)
    assert len(index) == 50_000
    with pytest.raises(fks_index.CorruptError):
        index[31337]


def test_a_closed_index_does_not_pickle(built):
    index = built({1: 1})
    index.close()
    with pytest.raises(ValueError, match="closed"):
        pickle.dumps(index)


@pytest.mark.parametrize(
    "work",
    [
        # No Python code runs in either, so only the native module can notice the signal.
        "alarm(); builder.extend(itertools.count())",
        "builder.extend(range(3_000_000)); alarm(); builder.finish()",
    ],
)
def test_ctrl_c_stops_a_build(start, tmp_path, work):
    child = start(f"""
        import itertools, signal, fks_index
        signal.signal(signal.SIGALRM, signal.default_int_handler)
        def alarm():
            signal.setitimer(signal.ITIMER_REAL, 0.005)
        with fks_index.Builder("a.fks", threads=1, memory=4 << 20) as builder:
            {work}
    """)
    _, errors = child.communicate(timeout=120)
    assert errors.endswith("KeyboardInterrupt\n")
    assert [file.name for file in tmp_path.iterdir()] == ["script.py"]


def test_no_other_library_is_imported(run):
    output = run("""
        import sys, fks_index
        fks_index.build("a.fks", {"a": 1})
        fks_index.open("a.fks").get_many(iter(["a"]))
        print({"numpy", "pyarrow", "pandas", "polars", "pyspark"} & set(sys.modules))
    """)
    assert output == "set()\n"
