"""An embedding table that the workers of a data loader share.

Each worker is sent the index as its path, and maps the one copy in the page cache. `Sentences`
works as it is with `torch.utils.data.DataLoader(sentences, batch_size=None, num_workers=2)`.
"""

import multiprocessing
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

import fks_index


class Sentences:
    """A map-style dataset whose items are whole batches, so that each takes one lookup."""

    def __init__(self, table: Path, batches: Any) -> None:
        self.embeddings = fks_index.open(table)
        self.batches = batches

    def __len__(self) -> int:
        return len(self.batches)

    def __getitem__(self, number: int) -> tuple[Any, Any]:
        """The vector of each word, with zeros for an unknown one, and which are unknown."""
        vectors = self.embeddings.get_many(self.batches[number])
        return vectors.data, vectors.mask[..., 0]


def main(folder: Path) -> None:
    random = np.random.default_rng(0)
    words = np.array([f"word{number}" for number in range(10_000)])
    matrix = random.standard_normal((len(words), 64), np.float32)
    fks_index.build(folder / "embeddings.fks", words, matrix)

    # 8 batches of 16 sentences of 12 words. Every eighth word is not in the table.
    numbers = random.integers(len(words), size=(8, 16, 12))
    batches = words[numbers]
    batches.flat[::8] = "?"

    sentences, unknown = Sentences(folder / "embeddings.fks", batches), 0
    with multiprocessing.get_context("spawn").Pool(2) as workers:
        loader = workers.imap(sentences.__getitem__, range(len(sentences)))
        for expected, (vectors, is_unknown) in zip(matrix[numbers], loader, strict=True):
            assert (vectors[~is_unknown] == expected[~is_unknown]).all()
            unknown += is_unknown.sum()
    print(f"{len(sentences)} batches of {vectors.shape}, {unknown} unknown words")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
