"""Vectors of any numeric type and layout, as contiguous 32-bit floats."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from khi import _arrow
from khi._errors import InputError

Floats: TypeAlias = NDArray[np.float32]

# A matrix is converted this many components at a time: little against any memory budget, and enough to
# hide the wait for the GIL.
CHUNK_COMPONENTS = 1 << 19


def floats(vectors: Any, name: str) -> Floats:
    """One vector or many. `name` is what to call them in a message."""
    try:
        array = np.asanyarray(vectors)
        if array.dtype == object and array.ndim > 0:
            vectors = array.tolist()  # A column of lists or arrays.
            array = np.array(vectors)
        is_rows = array.ndim > 1 and isinstance(vectors, Sequence) and not isinstance(vectors, memoryview)
        if is_rows and any(isinstance(row, np.ma.MaskedArray) for row in vectors):
            array = np.ma.stack(list(vectors))  # A plain array of these rows drops their masks.
    except ValueError as error:
        raise InputError(f"the {name} must be numbers in rows of one length") from error
    if not np.can_cast(array.dtype, np.float32, "same_kind"):
        raise InputError(f"the {name} must be real numbers, not {array.dtype}")
    # What overflows or is masked is no longer finite, and so is refused by its row and component.
    with np.errstate(over="ignore"):
        if isinstance(array, np.ma.MaskedArray):
            array = np.ma.filled(array.astype(np.float32), np.nan)
        return np.require(array, np.float32, ["C", "ALIGNED", "ENSUREARRAY"])


def query(vector: Any) -> Floats:
    """One query, which may be the only row of a matrix."""
    array = floats(vector, "query")
    if array.shape[:-1] not in ((), (1,)) or array.ndim == 0:
        raise InputError(f"a query is one vector, not of shape {array.shape}; search_batch takes many")
    return array.ravel()


def queries(vectors: Any, dimensions: int) -> Floats:
    """The components of many queries, one query after the other."""
    array = floats(vectors, "queries")
    if array.shape != (0,) and array.shape[1:] != (dimensions,):
        raise InputError(f"the queries must have the shape (n, {dimensions}), not {array.shape}")
    return array.ravel()


class Matrix:
    """Vectors of which no more than a chunk is ever copied."""

    def __init__(self, vectors: Any) -> None:
        is_sliceable = isinstance(getattr(vectors, "dtype", None), np.dtype) and not hasattr(vectors, "iloc")
        if not is_sliceable and not isinstance(vectors, list | tuple) and not _arrow.is_lazy_column(vectors):
            vectors = np.asarray(vectors)
        is_scalar = getattr(vectors, "shape", None) == ()
        shape = () if is_scalar else floats(vectors[:1], "vectors").shape
        if len(shape) != 2 and shape != (0,):  # An empty list does not tell the dimensions.
            given = shape and (len(vectors), *shape[1:])
            raise InputError(f"the vectors must have the shape (rows, dimensions), not {given}")
        self._vectors, self.rows, self.dimensions = vectors, len(vectors), shape[-1]
        self.chunk_rows = max(1, CHUNK_COMPONENTS // max(1, self.dimensions))

    def read(self, start: int, stop: int) -> Floats:
        """The components of these rows, one row after the other."""
        rows = self._vectors[start:stop]
        if getattr(rows, "ndim", 1) == 1:
            for row, vector in enumerate(rows, start):
                if not hasattr(vector, "__len__") or len(vector) != self.dimensions:
                    cause = f"the vector does not have the {self.dimensions} dimensions of row 0"
                    raise InputError(f"row {row}: {cause}")
        return floats(rows, "vectors").ravel()
