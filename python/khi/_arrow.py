"""Other libraries' tables as Arrow streams, of which a lazy frame or a data set makes a batch at a time."""

import itertools
import sys
from typing import Any

from khi._errors import InputError

# A few megabytes of long vectors.
BATCH_ROWS = 2_048


def is_instance(data: Any, module: str, *classes: str) -> bool:
    """Whether `data` is of one of a library's classes. If the library is not imported, it cannot be."""
    return module in sys.modules and isinstance(
        data, tuple(getattr(sys.modules[module], name, ()) for name in classes)
    )


def is_lazy(data: Any) -> bool:
    return is_instance(data, "polars", "LazyFrame") or _is_scannable(data) or _is_hugging_face(data)


def is_lazy_column(data: Any) -> bool:
    """Whether `data` is a column of a Hugging Face data set, which is read a slice at a time."""
    return is_instance(data, "datasets", "Column")


def stream(table: Any) -> Any:
    """The capsule of a table that is lazy, or has the stream interface."""
    if is_instance(table, "polars", "DataFrame", "LazyFrame"):
        table = _of_polars(table)
    elif _is_scannable(table):
        # By default pyarrow reads several files ahead, in batches of 131,072 rows.
        little = {"batch_size": BATCH_ROWS, "batch_readahead": 1, "fragment_readahead": 1}
        table = (table.scanner(**little) if hasattr(table, "scanner") else table).to_reader()
    elif _is_hugging_face(table):
        table = _of_hugging_face(table)
    try:
        return table.__arrow_c_stream__()
    except UnicodeDecodeError as error:
        raise InputError(f"the name of the column {error.object!r} is not UTF-8") from None


def _is_scannable(data: Any) -> bool:
    return is_instance(data, "pyarrow.dataset", "Dataset", "Scanner")


def _is_hugging_face(data: Any) -> bool:
    return is_instance(data, "datasets", "Dataset", "IterableDataset")


def _of_polars(frame: Any) -> Any:
    is_lazy = is_instance(frame, "polars", "LazyFrame")
    for name, kind in (frame.collect_schema() if is_lazy else frame.schema).items():
        if "Int128" in str(kind):
            advice = "drop it, or cast it to Int64 or String"
            raise InputError(f"column {name!r} holds 128-bit integers, which are not supported: {advice}")
    if not is_lazy:
        return frame
    batches = (
        frame.collect_batches(chunk_size=BATCH_ROWS, lazy=True) if hasattr(frame, "collect_batches") else None
    )
    # Older versions of Polars cannot stream.
    return batches if hasattr(batches, "__arrow_c_stream__") else frame.collect()


def _of_hugging_face(dataset: Any) -> Any:
    import pyarrow as pa

    # Not `dataset.data`, which also has the rows that `filter` or `select` took out.
    tables = iter(dataset.with_format("arrow").iter(batch_size=BATCH_ROWS))
    first = next(tables, None)
    if first is None:
        return (dataset.features.arrow_schema if dataset.features else pa.schema([])).empty_table()
    alike = (
        table.select(first.column_names).cast(first.schema) for table in itertools.chain([first], tables)
    )
    return pa.RecordBatchReader.from_batches(
        first.schema, (batch for table in alike for batch in table.to_batches())
    )
