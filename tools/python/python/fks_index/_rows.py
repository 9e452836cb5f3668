"""Tables of any library: into rows, and out of an index."""

import re
import sys
from collections.abc import Iterator, Mapping, Sequence
from datetime import date, datetime
from importlib.util import find_spec
from typing import Any

from . import _columns, _native, _rich, _tuples
from ._scalars import is_instance


def column_list(columns: str | Sequence[str] | None) -> tuple[str, ...] | None:
    """One name or several, in a form that can be pickled and compared."""
    if columns is None:
        return None
    return (columns,) if isinstance(columns, str) else tuple(columns)


def _pyarrow(purpose: str) -> Any:
    try:
        import pyarrow
    except ImportError as error:
        raise ImportError(f"{purpose} needs pyarrow; install it", name="pyarrow") from error
    return pyarrow


def is_list_of_names(value: object) -> bool:
    """Whether `value=` asks for rows."""
    return isinstance(value, list | tuple) or is_instance(value, "pandas", "Index")


def add(builder: _native.Builder, data: Any, key: Any, value: Any, key_type: str | None) -> None:
    """Adds the columns `value` of a table, or of an iterable of tables, as rows."""
    if key is None:
        raise ValueError("rows need a key; name its column with key=")
    chosen = None if value is None else list(value) if is_list_of_names(value) else [value]
    is_one = _columns.is_arrow(data) or _names(data) is not None
    for one in [data] if is_one else data:
        _columns.refuse_lazy(one)
        if (names := _names(one)) is None and _tuples.may_be_several(key):
            for batch in _rich.batches(one):
                add(
                    builder,
                    dict(zip(batch.schema.names, batch.columns, strict=True)),
                    key,
                    value,
                    key_type,
                )
            continue
        if names is None:
            builder.add_rows(one, chosen, key, ())
            continue
        if (
            not is_one
            and isinstance(one, Mapping)
            and isinstance(one.get(str(key)), str | bytes | int)
        ):
            raise TypeError("these are records, not tables; pass pyarrow.Table.from_pylist(them)")
        keys, parts = _columns.keys(one, key, names, key_type), _tuples.names(key, names) or [key]
        wanted = [name for name in names if name not in parts] if chosen is None else chosen
        for name in wanted:
            if names.count(name) != 1:
                raise ValueError(f"there is no single column {name!r}; the columns are {names}")
        builder.add_rows(_as_arrow(one, wanted), None, None, keys)


def _names(data: Any) -> list[Any] | None:
    return list(data) if isinstance(data, Mapping) else _columns.column_names(data)


def _as_arrow(frame: Any, names: Sequence[Any]) -> Any:
    """The columns `names` of a frame, a dict of columns or a record array, as Arrow data."""
    if is_instance(frame, "polars", "DataFrame"):
        columns = [frame[name] for name in names]
        for column in columns:
            # Through Arrow, they would be their addresses.
            if str(column.dtype) == "Object":
                raise TypeError(f"column {column.name!r}: a row cannot hold objects; cast it")
        chosen = sys.modules["polars"].DataFrame(columns)
        # Polars gives the type of nulls a buffer, which in nested data only pyarrow takes.
        if any(re.search(r"[( ]Null\b", str(column.dtype)) for column in columns):
            _pyarrow("a Polars column of empty lists, or with a field of only nulls,")
            return chosen.to_arrow()
        return chosen
    pyarrow, arrays = _pyarrow("building rows from anything but Arrow or Polars"), []
    for name in names:
        try:
            arrays.append(pyarrow.table({"": frame[name]})[0])
        except (pyarrow.ArrowException, OverflowError) as error:
            raise TypeError(f"column {name!r} is not of one type: {error}") from error
        column = frame[name]
        if isinstance(column, Sequence) or str(getattr(column, "dtype", "")) == "object":
            _refuse_mixed_times(name, column, arrays[-1].type)
    return pyarrow.table(arrays, [str(name) for name in names])


def _refuse_mixed_times(name: Any, objects: Any, arrow_type: Any) -> None:
    """pyarrow gives all the type of the first, and so drops a time of day or a zone."""
    types = sys.modules["pyarrow"].types
    if not re.search(r"(date32|timestamp)\[", str(arrow_type)):
        return
    if types.is_struct(arrow_type):
        for field in arrow_type:
            inner = [one.get(field.name) for one in objects if isinstance(one, Mapping)]
            _refuse_mixed_times(name, inner, field.type)
    elif types.is_list(arrow_type):
        inner = [item for one in objects if hasattr(one, "__iter__") for item in one]
        _refuse_mixed_times(name, inner, arrow_type.value_type)
    else:
        no_time = getattr(sys.modules.get("pandas"), "NaT", None)
        times = (one for one in objects if isinstance(one, date) and one is not no_time)
        kinds = {one.tzinfo is None if isinstance(one, datetime) else None for one in times}
        if len(kinds) > 1:
            raise TypeError(
                f"column {name!r} is not of one type: it has more than one of dates, times with a "
                "zone and times without one"
            )


def wants_table(index: _native.Index, keys: Any) -> bool:
    """Whether the rows of `keys` come as a table, and not as dicts."""
    return index.value_type == "row" and (
        index._has_dataset
        or _columns.is_arrow(keys)
        or is_instance(keys, "pyarrow", "ChunkedArray")
        or is_instance(keys, "pandas", "Series", "Index")
    )


def table(index: _native.Index, keys: Any) -> Any:
    """The rows of `keys`, in a table of their library, or else of pyarrow."""
    queries = _columns.queries(index, keys)
    if is_instance(keys, "polars", "Series"):
        _refuse_beyond_polars(index)
        return sys.modules["polars"].DataFrame(index._get_table(queries))
    if not is_instance(keys, "pandas", "Series", "Index"):
        return _pyarrow("a table of rows").table(index._get_table(queries))
    if find_spec("pyarrow"):
        arrow = _pyarrow("a table of rows").table(index._get_table(queries))
        frame = arrow.to_pandas(types_mapper=_pandas_type)
    else:
        frame = _frame_of_dicts(index._get_list(queries, False), list(index.columns or ()))
    frame.index = keys.index if is_instance(keys, "pandas", "Series") else keys
    return frame


def _refuse_beyond_polars(index: _native.Index) -> None:
    """Polars would panic."""
    for name, kind in (index.columns or {}).items():
        if re.search(r"(^|[<:]|, )(interval($|[>, ])|decimal\((39|[4-7]\d),)", kind):
            raise TypeError(
                f"column {name!r} is {kind}, which Polars cannot hold; leave it out with "
                "columns=, or pass the keys as a pyarrow array"
            )


def _pandas_type(arrow_type: Any) -> Any:
    """A type that keeps a column exact beside nulls, where the default would make floats."""
    pandas, types = sys.modules["pandas"], sys.modules["pyarrow"].types
    if types.is_integer(arrow_type):
        sign = "U" if types.is_unsigned_integer(arrow_type) else ""
        return pandas.api.types.pandas_dtype(f"{sign}Int{arrow_type.bit_width}")
    if types.is_boolean(arrow_type):
        return pandas.BooleanDtype()
    if types.is_nested(arrow_type) or types.is_interval(arrow_type) or types.is_time(arrow_type):
        return pandas.ArrowDtype(arrow_type)
    return None


def _frame_of_dicts(rows: list[Any], names: list[str]) -> Any:
    pandas = sys.modules["pandas"]
    columns = {name: [row and row[name] for row in rows] for name in names}
    series = {name: pandas.Series(values, dtype=object) for name, values in columns.items()}
    return pandas.DataFrame(series).apply(_exactly_typed)


def _exactly_typed(objects: Any) -> Any:
    pandas = sys.modules["pandas"]
    kind = pandas.api.types.infer_dtype(objects)
    if kind in ("integer", "boolean"):
        is_large = kind == "integer" and objects.dropna().max() >= 2**63
        return objects.astype("UInt64" if is_large else {"integer": "Int64"}.get(kind, kind))
    return objects.infer_objects()


def stream(index: _native.Index, batch_size: int) -> Any:
    """Every record of `index`, as a reader of batches."""
    if batch_size < 1:
        raise ValueError(f"batch_size is {batch_size}; a batch has at least one row")
    pyarrow, scan = _pyarrow("to_arrow"), index._scan()

    # A generator, so that an error reaches the caller as the exception that it is.
    def batches() -> Iterator[Any]:
        while len(part := pyarrow.table(scan.take(batch_size))):
            yield from part.to_batches()

    return pyarrow.RecordBatchReader.from_batches(pyarrow.table(scan.take(0)).schema, batches())
