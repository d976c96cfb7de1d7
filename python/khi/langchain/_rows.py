"""Documents as the rows of a collection, and back."""

from collections.abc import Mapping
from typing import Any

from langchain_core.documents import Document

from khi._errors import InputError
from khi._results import Hit, Row
from khi.langchain import _columns, _exact
from khi.langchain._columns import ID, METADATA, TEXT, Types

# The column METADATA holds `[LAYOUT, metadata]`, and then the text if TEXT cannot hold that. Version 0.2
# wrote `metadata` or `[metadata, text]`.
LAYOUT = 2

Contents = tuple[str, dict[str, Any]]
"""A document's text and metadata."""


def table(documents: Mapping[str, Contents], stored: Types) -> tuple[dict[str, list[Any]], dict[str, str]]:
    """The values and the type of each column, for these documents by their ids."""
    own = {
        ID: list(documents),
        TEXT: [text.encode(errors="replace").decode() for text, _ in documents.values()],
        METADATA: [_json(id, *contents) for id, contents in documents.items()],
    }
    keys = _columns.table({id: metadata for id, (_, metadata) in documents.items()}, stored)
    values = own | {name: values for name, (_, values) in keys.items()}
    return values, dict.fromkeys(own, "text") | {name: kind for name, (kind, _) in keys.items()}


def document(row: Hit | Row, types: Types) -> Document:
    text, metadata = contents(row, types)
    return Document(id=str(row.id), page_content=text, metadata=metadata)


def contents(row: Hit | Row, types: Types) -> Contents:
    stored = _exact.loads(row.attributes[METADATA] or "{}")
    parts = stored if isinstance(stored, list) else [stored]
    is_whole = parts[0] == LAYOUT
    metadata, text, *_ = *parts[is_whole:], row.attributes[TEXT] or ""
    _columns.reconcile(metadata, row.attributes, {name: types[name] for name in row.attributes}, is_whole)
    return text, metadata


def is_outdated(row: Row, types: Types) -> bool:
    """Whether version 0.2 stored this row with a value that filters miss."""
    if (row.attributes[METADATA] or "").startswith(f"[{LAYOUT},"):
        return False
    return _columns.lacks_values(contents(row, types)[1], row.attributes, types)


def _json(id: str, text: str, metadata: dict[str, Any]) -> str:
    try:
        return _exact.dumps([LAYOUT, metadata] if _exact.is_utf8(text) else [LAYOUT, metadata, text])
    except (InputError, RecursionError) as error:
        raise InputError(f"the metadata of document {id!r}: {error}") from None
