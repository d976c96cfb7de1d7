"""Building an index, and changing a collection."""

from __future__ import annotations

import contextlib
import dataclasses
import functools
import os
import warnings
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

import numpy as np

from khi import _input, _native, _progress
from khi._errors import InputError, InputWarning
from khi._native import Filter, Index, Writer
from khi._options import BuildOptions, StrPath, UpdateOptions

if TYPE_CHECKING:
    from typing_extensions import Unpack

Where: TypeAlias = str | Mapping[str, Any] | Filter | None


@dataclasses.dataclass(frozen=True)
class Commit:
    """One atomic, durable change of a collection."""

    index: Index
    """The collection just after it."""
    added: int
    """The rows that came in, or were updated."""
    removed: int
    """The rows that were deleted or replaced."""
    skipped: int = 0
    """The unknown ids that an update passed over."""


def build(
    path: StrPath,
    vectors: Any,
    attributes: Any = None,
    *,
    ids: Any = None,
    progress: _progress.Choice = None,
    **options: Unpack[BuildOptions],
) -> Index:
    """Builds an index file within a memory budget, and opens it.

    Only an index or an empty file is replaced, once the new file is complete. An error or Ctrl-C leaves
    nothing behind.

    Args:
        path: The file to write.
        vectors: A matrix (a NumPy array or memmap, or lists), a table with a vector column, or the path of
            either. Or an iterator of batches, each one of those or a pair `(vectors, attributes)`.
        attributes: A table whose rows pair with the vectors: a dict of columns, a list of dicts, a pandas or
            Polars data frame, anything with the Arrow stream interface, or a path. A lazy frame or a data set
            of Polars, pyarrow or Hugging Face is read in batches.
        ids: An integer or a text for each row. They become the id column, which `id` may name.
        progress: Whether to show progress; by default only in a terminal or a notebook. Or a function, which
            is called with a `Progress` and may raise to cancel the build.
        options: See `BuildOptions`.
    """
    return _write(Writer.file, path, vectors, attributes, ids, progress, options).index


def add(
    path: StrPath,
    vectors: Any,
    attributes: Any = None,
    *,
    ids: Any = None,
    replace: Where = None,
    merge: bool = True,
    wait: float | None = None,
    progress: _progress.Choice = None,
    **options: Unpack[BuildOptions],
) -> Commit:
    """Adds rows to the collection in the folder `path`, which is created if need be. A known id is replaced.

    Either every row is added, or none is. If another writer is at work, this waits for it, or raises
    `LockedError` after `wait` seconds. The other arguments are those of `build`, but `vectors` may also be a
    single vector, with a dict of single values as its attributes.

    The same commit deletes the older rows that pass `replace`, such as the old chunks of a document. With
    `merge=False`, merging is left to a later add or to `compact`.
    """
    start = functools.partial(Writer.collection, wait=wait)
    return _write(start, path, *_input.as_rows(vectors, attributes), ids, progress, options, replace, merge)


def update(
    path: StrPath,
    attributes: Any,
    *,
    where: Where = None,
    missing: Literal["error", "skip"] = "error",
    merge: bool = True,
    wait: float | None = None,
    progress: _progress.Choice = None,
    **options: Unpack[UpdateOptions],
) -> Commit:
    """Changes the given columns of the rows with these ids, which keep their vectors and their other values.

    Either every row is changed, or none is. Only the columns in which a value changes are written.

    Args:
        path: The collection's folder.
        attributes: A table as in `build`, or one row's dict, with the id column and the columns to change,
            which may be new. A row's dict changes only the keys that it has. Where ids are positions, they
            are in the column `id`, or in the one that `id=` names.
        where: A filter in place of ids. Every row that passes gets the values of the dict `attributes`.
        missing: Whether an id that no row has raises `UnknownIdError`, or is skipped and counted.
        merge: As in `add`.
        wait: As in `add`.
        progress: As in `build`.
        options: How to read the table, and the memory and threads to use.
    """
    if unknown := options.keys() - UpdateOptions.__optional_keys__:
        raise TypeError(f"update() got an unexpected keyword argument {min(unknown)!r}")
    if missing not in ("error", "skip"):
        raise InputError(f'missing is "error" or "skip", not {missing!r}')
    if where is not None and not isinstance(attributes, Mapping):
        raise TypeError(f"with where=, the attributes are a dict of values, not {type(attributes).__name__}")
    if where is not None and not attributes:
        raise InputError("with where=, the dict needs a value to set")
    if isinstance(attributes, list | tuple) and not attributes:
        return Commit(_native.open(path), 0, 0)
    table = _input.changes(attributes if where is None else [attributes])
    manner: dict[str, object] = {
        "filter": where,
        "skips_missing": missing == "skip",
        "may_merge": bool(merge),
    }
    with _progress.reporting(progress) as report:
        outcome, notices = _native.update(os.path.abspath(path), table, manner, options, report, wait)
    for notice in notices:
        warnings.warn(notice, InputWarning, stacklevel=2)
    return Commit(*outcome)


def delete(
    path: StrPath,
    ids: int | str | Iterable[int | str] | None = None,
    *,
    where: Where = None,
    memory: int | str | None = None,
    threads: int | None = None,
    temp_dir: StrPath | None = None,
    wait: float | None = None,
) -> Commit:
    """Deletes from a collection the rows with these `ids`, or those that pass `where`.

    Unknown ids are skipped. A filter that passes every row whatever the data is refused as a likely slip:
    only `where="true"` deletes all. A segment that is then mostly dead is rewritten. The other arguments are
    as in `add`.
    """
    if (ids is None) == (where is None):
        raise TypeError("delete takes either ids or where")
    if isinstance(ids, Mapping):
        raise TypeError("ids are a list, not a dict; a filter goes into where=")
    path, options = os.path.abspath(path), BuildOptions(memory=memory, threads=threads, temp_dir=temp_dir)
    if ids is None:
        return Commit(*_native.delete_where(path, where, options, wait))
    # Bytes would else pass for a series of integer ids.
    listed: Any = [ids] if isinstance(ids, str | bytes) or not isinstance(ids, Iterable) else ids
    return Commit(*_native.delete_ids(path, listed, options, wait))


def compact(
    path: StrPath,
    *,
    memory: int | str | None = None,
    threads: int | None = None,
    temp_dir: StrPath | None = None,
    wait: float | None = None,
    progress: _progress.Choice = None,
) -> Commit:
    """Merges a collection into one segment without deleted rows. The arguments are as in `add`."""
    options = BuildOptions(memory=memory, threads=threads, temp_dir=temp_dir)
    with _progress.reporting(progress) as report:
        return Commit(*_native.compact(os.path.abspath(path), options, report, wait))


def _write(
    start: Callable[[StrPath, BuildOptions, _progress.Report | None], Writer],
    path: StrPath,
    data: Any,
    attributes: Any,
    ids: Any,
    progress: _progress.Choice,
    options: BuildOptions,
    replace: Where = None,
    merge: bool = True,
) -> Commit:
    is_stream = _input.is_stream(data)
    if is_stream and (attributes is not None or ids is not None):
        raise TypeError("with batches, the attributes and ids go into each batch: (vectors, attributes)")
    ids = None if ids is None else _input.id_column(ids)
    told: set[str] = set()
    with (
        _progress.reporting(progress) as report,
        contextlib.closing(start(Path(path).absolute(), options, report)) as writer,
    ):
        for number, batch in enumerate(data if is_stream else [(data, attributes)]):
            vectors, table = _input.split(batch)
            if is_stream and _input.is_empty(vectors) and (table is None or _input.is_empty(table)):
                continue
            try:
                writer.refuse_overwriting(_files([vectors, table]))
                notices = writer.push(
                    *_input.shapes(vectors, table, options.get("vector")), is_all=not is_stream, ids=ids
                )
            except InputError as error:
                raise InputError(f"batch {number}: {error}") if is_stream else error from None
            for notice in notices:
                if notice not in told:
                    told.add(notice)
                    warnings.warn(notice, InputWarning, stacklevel=3)
        return Commit(*writer.finish(replace, bool(merge)))


def _files(inputs: list[Any]) -> list[Any]:
    sources = (data.filename if isinstance(data, np.memmap) else data for data in inputs)
    return [source for source in sources if _input.is_path(source)]
