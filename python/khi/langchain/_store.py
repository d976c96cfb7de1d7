"""The vector store."""

from __future__ import annotations

import contextlib
import threading
import uuid
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from langchain_core.documents import Document
from langchain_core.embeddings import Embeddings
from langchain_core.vectorstores import VectorStore
from langchain_core.vectorstores.utils import maximal_marginal_relevance

from khi import _input, _native, _write
from khi._errors import InputError
from khi._native import Filter, Index, Writer
from khi._options import BuildOptions, StrPath
from khi._results import Hit, Row
from khi.langchain import _columns, _exact

if TYPE_CHECKING:
    from typing_extensions import Unpack

Where: TypeAlias = str | Mapping[str, Any] | Filter | None

ID, TEXT, METADATA = OWN_COLUMNS = "_id", "_text", "_metadata"

# From a distance to a relevance, which is cut to the range from 0 to 1.
RELEVANCE: dict[str, Callable[[float], float]] = {
    "cosine": lambda distance: 1 - distance,
    "dot": lambda distance: -distance,
    "l2": lambda distance: 1 / (1 + distance),
}


class KhiVectorStore(VectorStore):
    """Documents and their metadata in the collection at `path`, which the first add makes.

    Every search takes a `filter`, which is anything that `where` takes and names the keys of the metadata.
    Further keywords, such as `recall`, `within` or `group_by`, go to `Index.search`. Each call sees all
    commits so far.

    Args:
        path: The collection's folder.
        embedding: What turns texts into vectors.
        wait: The seconds that a change waits for a writer in another process.
        options: As in `khi.add`, such as `memory`. The `metric` of a new collection is "cosine" by default.
    """

    def __init__(
        self, path: StrPath, embedding: Embeddings, *, wait: float = 60, **options: Unpack[BuildOptions]
    ) -> None:
        self._path, self._embedding, self._wait, self._options = (
            Path(path).absolute(),
            embedding,
            wait,
            options,
        )
        self._index: Index | None = None
        self._reading, self._writing = threading.Lock(), threading.Lock()
        self._newest()

    @classmethod
    def from_texts(
        cls,
        texts: list[str],
        embedding: Embeddings,
        metadatas: list[dict[str, Any]] | None = None,
        *,
        ids: list[str] | None = None,
        **kwargs: Any,
    ) -> KhiVectorStore:
        """Opens the store at `path`, which is a keyword here, and adds the texts."""
        store = cls(embedding=embedding, **kwargs)
        store.add_texts(texts, metadatas, ids=ids)
        return store

    @property
    def embeddings(self) -> Embeddings:
        """What turns texts into vectors."""
        return self._embedding

    def add_texts(
        self,
        texts: Iterable[str],
        metadatas: list[dict[str, Any]] | None = None,
        *,
        ids: list[str] | None = None,
        **kwargs: Any,
    ) -> list[str]:
        """Adds the texts in one commit, and returns their ids. A known id is replaced."""
        texts = list(texts)
        for name, given in ("metadatas", metadatas), ("ids", ids):
            if given and len(given) != len(texts):
                raise InputError(f"there are {len(texts)} texts but {len(given)} {name}")
        wanted: Sequence[str | None] = ids or [None] * len(texts)
        ids = [str(uuid.uuid4() if id is None else id) for id in wanted]
        # Of several documents with one id, the last counts.
        documents = dict(zip(ids, zip(texts, metadatas or [{}] * len(texts), strict=True), strict=True))
        if documents:
            self._add(documents)
        return ids

    def delete(self, ids: list[str] | None = None, *, filter: Where = None, **kwargs: Any) -> bool:
        """Deletes the documents with these ids, or those that pass `filter`. `filter="true"` deletes all."""
        if (ids is None) == (filter is None):
            raise InputError('delete takes either ids or a filter; filter="true" deletes every document')
        with self._writing:
            if self._newest() is not None:
                _write.delete(self._path, ids, where=filter, wait=self._wait)
        return True

    def get_by_ids(self, ids: Sequence[str], /) -> list[Document]:
        """The documents with these ids, in their order. An unknown id is passed over."""
        index = self._newest()
        return [] if index is None else [_document(row) for row in map(index.get, ids) if row]

    def similarity_search(
        self, query: str, k: int = 4, filter: Where = None, **kwargs: Any
    ) -> list[Document]:
        """The `k` documents nearest to a text."""
        return self.similarity_search_by_vector(self._embedding.embed_query(query), k, filter, **kwargs)

    def similarity_search_by_vector(
        self, embedding: list[float], k: int = 4, filter: Where = None, **kwargs: Any
    ) -> list[Document]:
        """The `k` documents nearest to a vector."""
        return [_document(hit) for hit in self._search(embedding, k, filter, kwargs)]

    def similarity_search_with_score(
        self, query: str, k: int = 4, filter: Where = None, **kwargs: Any
    ) -> list[tuple[Document, float]]:
        """The `k` documents nearest to a text, each with its distance. Smaller is nearer."""
        return self.similarity_search_with_score_by_vector(
            self._embedding.embed_query(query), k, filter, **kwargs
        )

    def similarity_search_with_score_by_vector(
        self, embedding: list[float], k: int = 4, filter: Where = None, **kwargs: Any
    ) -> list[tuple[Document, float]]:
        """The `k` documents nearest to a vector, each with its distance. Smaller is nearer."""
        return [(_document(hit), hit.distance) for hit in self._search(embedding, k, filter, kwargs)]

    def max_marginal_relevance_search(
        self,
        query: str,
        k: int = 4,
        fetch_k: int = 20,
        lambda_mult: float = 0.5,
        filter: Where = None,
        **kwargs: Any,
    ) -> list[Document]:
        """`k` of the `fetch_k` documents nearest to a text. The lower `lambda_mult`, the more they differ."""
        embedding = self._embedding.embed_query(query)
        return self.max_marginal_relevance_search_by_vector(
            embedding, k, fetch_k, lambda_mult, filter, **kwargs
        )

    def max_marginal_relevance_search_by_vector(
        self,
        embedding: list[float],
        k: int = 4,
        fetch_k: int = 20,
        lambda_mult: float = 0.5,
        filter: Where = None,
        **kwargs: Any,
    ) -> list[Document]:
        """`k` of the `fetch_k` documents nearest to a vector; a lower `lambda_mult` spreads them out."""
        hits = self._search(embedding, max(k, fetch_k), filter, kwargs)
        vectors = [hit.vector.tolist() for hit in hits]
        return [
            _document(hits[at])
            for at in maximal_marginal_relevance(np.array(embedding), vectors, lambda_mult, k)
        ]

    def _select_relevance_score_fn(self) -> Callable[[float], float]:
        index = self._newest()
        relevance = RELEVANCE["cosine" if index is None else index.schema.metric]
        return lambda distance: min(max(relevance(distance), 0.0), 1.0)

    def _search(self, query: list[float], k: int, filter: Where, options: dict[str, Any]) -> list[Hit]:
        index = self._newest()
        return list(index.search(query, k, where=filter, select=[TEXT, METADATA], **options)) if index else []

    def _newest(self) -> Index | None:
        """The collection as it is now, unless it is yet to be made."""
        with self._reading:
            if not (self._path / "manifest").exists() and not self._path.is_file():
                return None
            if self._index is None:
                self._index = _native.open(self._path)
            else:
                self._index.refresh()
            if self._index.schema.id != ID or not {TEXT, METADATA} <= self._index.schema.columns.keys():
                raise InputError(f"{self._path}: it is an index, but no KhiVectorStore made it")
            return self._index

    def _add(self, documents: dict[str, tuple[str, dict[str, Any]]]) -> None:
        stored = [_stored(id, text, metadata) for id, (text, metadata) in documents.items()]
        own = {
            name: ("text", list(values))
            for name, values in zip(OWN_COLUMNS, zip(*stored, strict=True), strict=True)
        }
        metadatas = [metadata or {} for _, metadata in documents.values()]
        vectors = self._embedding.embed_documents([text for text, _ in documents.values()])
        options = self._options.copy()
        with (
            self._writing,
            contextlib.closing(Writer.collection(self._path, options, None, self._wait)) as writer,
        ):
            # Until the lock is taken, another process can change the columns.
            writer.lock()
            index = self._newest()
            columns = own | _columns.columns(metadatas, index, OWN_COLUMNS)
            options["id"], options["types"] = ID, {name: kind for name, (kind, _) in columns.items()}
            if index is None:
                options["metric"] = options.get("metric") or "cosine"
            writer.set_options(options)
            table = {name: values for name, (_, values) in columns.items()}
            writer.push(*_input.shapes(vectors, table, None), is_all=True)
            writer.finish()


def _stored(id: str, text: str, metadata: dict[str, Any]) -> tuple[str, str, str]:
    """A document's values in the store's own columns."""
    try:
        if _exact.is_utf8(text):
            return id, text, _exact.dumps(metadata or {})
        return id, text.encode(errors="replace").decode(), _exact.dumps([metadata or {}, text])
    except (InputError, RecursionError) as error:
        raise InputError(f"the metadata of document {id!r}: {error}") from None


def _document(row: Hit | Row) -> Document:
    stored = _exact.loads(row.attributes[METADATA])
    metadata, text = stored if isinstance(stored, list) else (stored, row.attributes[TEXT])
    return Document(id=str(row.id), page_content=text, metadata=metadata)
