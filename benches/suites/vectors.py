"""Vectors, against a dict of row numbers beside an np.memmap."""

import pickle
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from harness import Suite, race, reload

import fks_index

LENGTH = 128
BATCH = 1024


def words(numbers: Any) -> list[str]:
    return [f"w{number}" for number in numbers.tolist()]


def sizes(suite: Suite) -> None:
    table = suite.table("The file, over its keys and the raw matrix")
    path, worst = suite.work / "size.fks", 0.0
    # The shortest row of the target, both sides of the heap's limit, and past the fixed layout's.
    for length in (100, 128, 490, 500, 1536):
        count = suite.scaled(4_000_000 // length, at_least=2000)
        matrix, numbers = np.ones((count, length), "f4"), np.arange(count)
        for name, keys in (("text keys", words(numbers)), ("integer keys", numbers)):
            fks_index.build(path, keys, matrix)
            raw = matrix.nbytes + (8 * count if keys is numbers else sum(map(len, keys)))
            table.figure(f"{length} floats a row", name, path.stat().st_size / raw, "×")
            worst = max(worst, path.stat().st_size / raw)
    suite.target("the largest file over its keys and matrix", worst, at_most=1.03)


def open_peer(folder: Path) -> tuple[dict[Any, int], Any]:
    """A pickle is the quickest way to a dict, and a plain array the quickest view of a memmap."""
    rows = pickle.loads((folder / "rows.pickle").read_bytes())
    return rows, np.asarray(np.load(folder / "matrix.npy", mmap_mode="r"))


def lookups(suite: Suite, kind: str, matrix: Any, ids: Any) -> None:
    random, path, count = np.random.default_rng(1), suite.work / "vectors.fks", len(ids)
    keys_of = words if kind == "text" else np.ndarray.tolist
    fks_index.build(path, keys_of(ids), matrix)
    numbers = dict(zip(keys_of(ids), range(count), strict=True))
    (suite.work / "rows.pickle").write_bytes(pickle.dumps(numbers, pickle.HIGHEST_PROTOCOL))
    del numbers
    reload(path, suite.work / "matrix.npy")
    table = suite.table(f"{count:,} rows of {LENGTH} floats, {kind} keys")

    opening = race(
        {
            "fks-index": partial(fks_index.open, path, verify="lazy"),
            "dict and memmap": partial(open_peer, suite.work),
        },
        rounds=3,
    )
    table.times("opening lazily", opening)
    suite.ratio(
        f"opening, {kind} keys", opening["dict and memmap"], opening["fks-index"], at_least=100
    )

    index, (rows, mapped) = fks_index.open(path), open_peer(suite.work)
    places: Any = None
    batches: list[Any] = []

    def draw(name: str) -> None:
        """New objects, as a tokenizer gives them, and for each side in the form that suits it."""
        nonlocal places
        places = random.integers(count, size=(100, BATCH))
        is_array = kind == "integer" and name == "fks-index"
        batches[:] = [ids[batch] if is_array else keys_of(ids[batch]) for batch in places]

    def ours() -> Any:
        for keys in batches:
            found = index.get_many(keys)
        return found.data

    def theirs() -> Any:
        for keys in batches:
            found = mapped.take(np.fromiter(map(rows.__getitem__, keys), np.intp, len(keys)), 0)
        return found

    times = race(
        {"fks-index": ours, "dict and memmap": theirs},
        rounds=15,
        before=draw,
        check=lambda _, found: np.array_equal(found, matrix[places[-1]]),
    )
    table.times(f"a key in a batch of {BATCH:,}", times, "ns", per=places.size)
    suite.ratio(f"a batch, {kind} keys", times["dict and memmap"], times["fks-index"], at_least=2.5)


def main() -> None:
    suite = Suite(__doc__)
    sizes(suite)
    random, count = np.random.default_rng(0), suite.scaled(1_000_000, at_least=1000)
    np.save(suite.work / "matrix.npy", random.random((count, LENGTH), np.float32))
    matrix = np.load(suite.work / "matrix.npy", mmap_mode="r")
    ids = random.permutation(count) * 1009
    for kind in ("text", "integer"):
        lookups(suite, kind, matrix, ids)


if __name__ == "__main__":
    main()
