"""A collection as a vector store of LangChain.

store = KhiVectorStore("notes", embedding)
store.add_texts(["khi is an index"], [{"year": 2026}])
store.similarity_search("what is khi?", filter="year >= 2020")
"""

try:
    import langchain_core  # noqa: F401
except ModuleNotFoundError as error:
    raise ModuleNotFoundError(
        "khi.langchain needs LangChain: pip install 'khi-index[langchain]'", name=error.name
    ) from None

from khi.langchain._store import KhiVectorStore

__all__ = ["KhiVectorStore"]
