"""The vector store."""

from __future__ import annotations

import contextlib
import functools
import inspect
import threading
import uuid
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn

import numpy as np
from langchain_core.documents import Document
from langchain_core.embeddings import Embeddings
from langchain_core.vectorstores import VectorStore
from langchain_core.vectorstores.utils import maximal_marginal_relevance

from khi import _input, _native, _write
from khi._errors import InputError, UnknownIdError
from khi._native import Index, UnionFilter, Writer
from khi._options import BuildOptions, StrPath, UpdateOptions
from khi._results import Hit
from khi._write import Where
from khi.langchain import _columns, _rows
from khi.langchain._columns import ID, METADATA, TEXT

if TYPE_CHECKING:
    from typing_extensions import Unpack

RESOURCES = "memory", "threads", "temp_dir"
# The store makes its own table, so the options that say how to read one have nothing to act on.
STORE_OPTIONS = BuildOptions.__optional_keys__ - UpdateOptions.__optional_keys__ - {"vector", "packed"} | {
    *RESOURCES
}
SEARCH_OPTIONS = inspect.signature(Index.search).parameters.keys() - {"self", "query", "k", "where", "select"}

# From a distance to a relevance, which is cut to the range from 0 to 1.
RELEVANCE: dict[str, Callable[[float], float]] = {
    "cosine": lambda distance: 1 - distance,
    "dot": lambda distance: -distance,
    "l2": lambda distance: 1 / (1 + distance),
}


class KhiVectorStore(VectorStore):
    """Documents and their metadata in the collection at `path`, which the first add makes.

    Every search takes a `filter`, which is anything that `where` takes and names the keys of the metadata.
    `score_threshold` is the least relevance, and `lambda_mult` spreads the results out among the `fetch_k`
    nearest. Further keywords, such as `recall`, `within` or `group_by`, go to `Index.search`. In a store
    with `words="_text"`, `hybrid=True` ranks by the query's words too. Each call sees all commits so far.

    The store records the name of the embedding's model, if it has one, and refuses any other from then on.

    Args:
        path: The collection's folder.
        embedding: What turns texts into vectors.
        wait: The seconds that a change waits for another writer; by default any number.
        options: As in `khi.add`, such as `memory`. The `metric` of a new collection is "cosine" by default.
    """

    def __init__(
        self,
        path: StrPath,
        embedding: Embeddings,
        *,
        wait: float | None = None,
        **options: Unpack[BuildOptions],
    ) -> None:
        _refuse_others(options, STORE_OPTIONS)
        self._path, self._embedding, self._wait = Path(path).absolute(), embedding, wait
        self._options = options
        options["metadata"] = _model_of(embedding) | (options.get("metadata") or {})
        self._resources: dict[str, Any] = {name: options.get(name) for name in RESOURCES}
        self._index: Index | None = None
        self._reading = threading.Lock()
        self._newest()

    @classmethod
    def from_texts(
        cls,
        texts: list[str],
        embedding: Embeddings,
        metadatas: list[dict[str, Any]] | None = None,
        *,
        ids: list[str] | None = None,
        embeddings: Any = None,
        batch_size: int | None = None,
        **kwargs: Any,
    ) -> KhiVectorStore:
        """Opens the store at `path`, which is a keyword here, and adds the texts."""
        store = cls(embedding=embedding, **kwargs)
        store.add_texts(texts, metadatas, ids=ids, embeddings=embeddings, batch_size=batch_size)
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
        embeddings: Any = None,
        batch_size: int | None = None,
        replace: Where = None,
        merge: bool = True,
        **kwargs: Any,
    ) -> list[str]:
        """Adds the texts in one commit, and returns their ids. A known id is replaced.

        `embeddings` are their vectors. Without those, `batch_size` texts at a time are embedded. The same
        commit deletes the older documents that pass the filter `replace`. `merge` is as in `khi.add`.
        """
        _refuse_others(kwargs)
        texts = _listed(texts, "texts")
        wanted = [] if ids is None else _listed(ids, "ids")
        for name, given in (
            ("metadatas", metadatas or None),
            ("ids", wanted or None),
            ("embeddings", embeddings),
        ):
            if given is not None and len(given) != len(texts):
                raise InputError(f"there are {len(texts)} texts but {len(given)} {name}")
        ids = [str(uuid.uuid4() if id in (None, "") else id) for id in wanted or [None] * len(texts)]
        # Of several documents with one id, the last counts.
        places = {id: at for at, id in enumerate(ids)}
        documents = {id: (texts[at], (metadatas and metadatas[at]) or {}) for id, at in places.items()}
        if embeddings is None:
            vectors = self._embed([text for text, _ in documents.values()], batch_size)
        else:
            rows = list(embeddings)
            vectors = [rows[at] for at in places.values()]
        if documents or (replace is not None and self._newest() is not None):
            with self._locked() as writer:
                if documents:
                    self._push(writer, documents, vectors)
                writer.finish(_on_keys(replace), bool(merge))
        return ids

    def update_metadata(
        self, metadata: Mapping[str, Any], ids: Sequence[str] | None = None, *, filter: Where = None
    ) -> int:
        """Sets these keys in the documents with these ids, or in those that pass `filter`, and counts them.

        It is one commit. The documents keep their other keys, their texts and their vectors.
        """
        if (ids is None) == (filter is None):
            raise InputError(
                'update_metadata takes either ids or a filter; filter="true" changes every document'
            )
        wanted = dict.fromkeys([] if ids is None else map(str, _listed(ids, "ids")))
        if not wanted and self._newest() is None:
            return 0

        def changes() -> tuple[Any, dict[str, str]]:
            index = self._existing()
            types = index.schema.columns
            if filter is None:
                rows = [index.get(id) or _raise_unknown(id) for id in wanted]
            else:
                _native.require_condition(index, _on_keys(filter))
                rows = list(index.rows(_on_keys(filter)))
            contents = {str(row.id): _rows.contents(row, types) for row in rows}
            table, types = _rows.table(
                {id: (text, {**old, **metadata}) for id, (text, old) in contents.items()}, types
            )
            return _input.changes(table), types

        return _native.update_with(self._path, changes, self._resources, self._wait)[1]

    def delete(self, ids: list[str] | None = None, *, filter: Where = None, **kwargs: Any) -> bool:
        """Deletes the documents with these ids, or those that pass `filter`. `filter="true"` deletes all."""
        _refuse_others(kwargs)
        if (ids is None) == (filter is None):
            raise InputError('delete takes either ids or a filter; filter="true" deletes every document')
        if ids is not None:
            ids = [ids] if isinstance(ids, str) else [str(id) for id in _listed(ids, "ids")]
        if self._newest() is not None:
            _write.delete(self._path, ids, where=_on_keys(filter), wait=self._wait, **self._resources)
        return True

    def compact(self) -> None:
        """Merges the collection into one segment, which erases deleted documents from the disk.

        It also lets filters find the values for which version 0.2 had no column.
        """
        if self._newest() is None:
            return
        with self._locked() as writer:
            index = self._existing()
            types = index.schema.columns
            if rows := [row for row in index.rows() if _rows.is_outdated(row, types)]:
                documents = {str(row.id): _rows.contents(row, types) for row in rows}
                self._push(writer, documents, [row.vector for row in rows])
                writer.finish()
        _write.compact(self._path, wait=self._wait, progress=False, **self._resources)

    def get_by_ids(self, ids: Sequence[str], /) -> list[Document]:
        """The documents with these ids, in their order. An unknown id is passed over."""
        wanted, index = _listed(ids, "ids"), self._newest()
        if index is None:
            return []
        return [_rows.document(row, index.schema.columns) for id in wanted if (row := index.get(str(id)))]

    def similarity_search(
        self, query: str, k: int = 4, filter: Where = None, **kwargs: Any
    ) -> list[Document]:
        """The `k` documents nearest to a text."""
        return [document for document, _ in self.similarity_search_with_score(query, k, filter, **kwargs)]

    def similarity_search_by_vector(
        self, embedding: list[float], k: int = 4, filter: Where = None, **kwargs: Any
    ) -> list[Document]:
        """The `k` documents nearest to a vector."""
        return [document for document, _ in self._search(embedding, k, filter, **kwargs)]

    def similarity_search_with_score(
        self, query: str, k: int = 4, filter: Where = None, **kwargs: Any
    ) -> list[tuple[Document, float]]:
        """The `k` documents nearest to a text, each with its distance. Smaller is nearer."""
        return self.similarity_search_with_score_by_vector(
            self._embedding.embed_query(query), k, filter, **_with_text(query, kwargs)
        )

    def similarity_search_with_score_by_vector(
        self, embedding: list[float], k: int = 4, filter: Where = None, **kwargs: Any
    ) -> list[tuple[Document, float]]:
        """The `k` documents nearest to a vector, each with its distance. Smaller is nearer."""
        return self._search(embedding, k, filter, **kwargs)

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
            embedding, k, fetch_k, lambda_mult, filter, **_with_text(query, kwargs)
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
        return self.similarity_search_by_vector(
            embedding, k, filter, fetch_k=fetch_k, lambda_mult=lambda_mult, **kwargs
        )

    def _select_relevance_score_fn(self) -> Callable[[float], float]:
        index = self._newest()
        return functools.partial(_relevance, "cosine" if index is None else index.schema.metric)

    def _search(
        self,
        query: list[float],
        k: int,
        filter: Where,
        *,
        fetch_k: int = 20,
        lambda_mult: float | None = None,
        score_threshold: float | None = None,
        **options: Any,
    ) -> list[tuple[Document, float]]:
        _refuse_others(options, SEARCH_OPTIONS)
        index = self._newest()
        if not index:
            return []
        if options.get("group_by") is not None:
            options["group_by"] = _column_to_group_by(options["group_by"], index.schema.columns)
        wanted = k if lambda_mult is None else max(k, fetch_k)
        hits: list[Hit] = list(index.search(query, wanted, where=_on_keys(filter), **options))
        if score_threshold is not None:
            hits = [hit for hit in hits if _relevance(index.schema.metric, hit.distance) >= score_threshold]
        if lambda_mult is not None:
            vectors = [hit.vector.tolist() for hit in hits]
            hits = [hits[at] for at in maximal_marginal_relevance(np.array(query), vectors, lambda_mult, k)]
        return [(_rows.document(hit, index.schema.columns), hit.distance) for hit in hits]

    def _newest(self) -> Index | None:
        """The collection as it is now, unless it is yet to be made."""
        return self._existing() if (self._path / "manifest").exists() or self._path.is_file() else None

    def _existing(self) -> Index:
        with self._reading:
            if self._index is None:
                self._index = _native.open(self._path)
            else:
                self._index.refresh()
            schema, metric = self._index.schema, self._options.get("metric")
            if schema.id != ID or not {TEXT, METADATA} <= schema.columns.keys():
                raise InputError(f"{self._path}: it is an index, but no KhiVectorStore made it")
            if metric not in (None, schema.metric):
                raise InputError(f"{self._path}: the store has the metric {schema.metric}, not {metric}")
            for key, given in (self._options.get("metadata") or {}).items():
                if (stored := self._index.metadata.get(key, given)) != given:
                    raise InputError(f"{self._path}: the store has the {key} {stored!r}, not {given!r}")
            return self._index

    def _embed(self, texts: list[str], batch_size: int | None) -> list[Any]:
        if batch_size is not None and batch_size < 1:
            raise InputError(f"batch_size must be at least 1, not {batch_size}")
        step = batch_size or len(texts) or 1
        batches = (texts[start : start + step] for start in range(0, len(texts), step))
        return [vector for batch in batches for vector in self._embedding.embed_documents(batch)]

    @contextlib.contextmanager
    def _locked(self) -> Iterator[Writer]:
        """An add that has the lock, so that no other writer changes the columns under it."""
        with contextlib.closing(Writer.collection(self._path, self._options, None, self._wait)) as writer:
            writer.lock()
            yield writer

    def _push(self, writer: Writer, documents: Mapping[str, _rows.Contents], vectors: list[Any]) -> None:
        index, options = self._newest(), self._options.copy()
        table, options["types"] = _rows.table(documents, {} if index is None else index.schema.columns)
        options["id"] = ID
        if index is None:
            options["metric"] = options.get("metric") or "cosine"
        writer.set_options(options)
        writer.push(*_input.shapes(vectors, table, None), is_all=True)


def _model_of(embedding: Embeddings) -> dict[str, str]:
    """LangChain's integrations keep the name in one of these attributes."""
    names = (getattr(embedding, attribute, None) for attribute in ("model", "model_name", "model_id"))
    return next(({"model": name} for name in names if name and isinstance(name, str)), {})


def _raise_unknown(id: str) -> NoReturn:
    raise UnknownIdError(f"no document has the id {id!r}")


def _relevance(metric: str, distance: float) -> float:
    return min(max(RELEVANCE[metric](distance), 0.0), 1.0)


def _with_text(query: str, options: dict[str, Any]) -> dict[str, Any]:
    """A retriever has the same keywords for every query, so it cannot give `text` itself."""
    return {"text": query, **options} if options.pop("hybrid", False) else options


def _on_keys(filter: Where) -> Any:
    return None if filter is None else UnionFilter(filter, _columns.union_of)


def _column_to_group_by(key: str, types: _columns.Types) -> str:
    typed, rest = _columns.union_of(key, types)
    if len(typed) > 1 or rest:
        raise InputError(f"cannot group by {key!r}: its values are not single values of one type")
    return typed[0] if typed else key


def _listed(values: Iterable[Any], name: str) -> list[Any]:
    """Iterating over these would give letters, keys or the labels of columns."""
    if isinstance(values, str | bytes | Mapping) or hasattr(values, "columns"):
        raise TypeError(f"the {name} are a list, not {type(values).__name__}")
    return list(values)


def _refuse_others(keywords: Mapping[str, Any], known: Iterable[str] = ()) -> None:
    if unknown := keywords.keys() - known:
        hint = "; a condition goes into filter=" if "where" in unknown else ""
        raise TypeError(f"unexpected keyword argument {min(unknown)!r}{hint}")
