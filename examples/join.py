"""Joins a dataframe of orders with an index of customers, which is never loaded as a whole.

Run it with `python examples/join.py`. It needs fks-index, pandas and pyarrow.
"""

import tempfile
from datetime import date
from pathlib import Path

import pandas

import fks_index

customers = pandas.DataFrame(
    {
        "id": [101, 102, 103],
        "name": ["Ada", "Alan", "Grace"],
        "since": [date(2019, 12, 10), date(2021, 6, 23), None],
        "points": [1200, 80, 450],
    }
)
orders = pandas.DataFrame({"customer": [103, 101, 999, 101], "total": [19.5, 7.0, 3.25, 42.0]})

with tempfile.TemporaryDirectory() as folder:
    path = Path(folder, "customers.fks")
    fks_index.build(path, customers, key="id", value=["name", "since", "points"])

    with fks_index.open(path) as index:
        print(index[102])
        # The answer has the labels of the keys, so this is a left join in the order of `orders`.
        print(orders.join(index.get_many(orders["customer"], columns=["name", "points"])))
