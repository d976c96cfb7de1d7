"""Keeps notes in a LangChain vector store, and asks it questions under a filter.

pip install "khi-index[langchain]" huggingface_hub onnxruntime "tokenizers>=1"
python examples/langchain_notes.py
"""

import tempfile

from langchain_core.documents import Document
from langchain_core.embeddings import Embeddings
from search_text import Embedder

from khi.langchain import KhiVectorStore

NOTES = [
    Document("Feed the sourdough starter every morning.", metadata={"tags": ["kitchen"], "year": 2024}),
    Document("Knead the dough, then let it rise overnight.", metadata={"tags": ["kitchen"], "year": 2026}),
    Document(
        "Oil the bicycle's chain after a ride in the rain.", metadata={"tags": ["outdoors"], "year": 2026}
    ),
    Document(
        "Pitch the tent on high ground.", metadata={"tags": ["outdoors"], "source": {"book": "Camping"}}
    ),
]


class MiniLM(Embeddings):
    """all-MiniLM-L6-v2. Any other of LangChain's embeddings would do."""

    def __init__(self) -> None:
        self.embed = Embedder()

    def embed_query(self, text: str) -> list[float]:
        return list(self.embed(text).tolist())

    def embed_documents(self, texts: list[str]) -> list[list[float]]:
        return [self.embed_query(text) for text in texts]


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        store = KhiVectorStore(folder, MiniLM())
        store.add_documents(NOTES)
        for note, relevance in store.similarity_search_with_relevance_scores(
            "baking bread", k=1, filter="year >= 2025"
        ):
            print(f"{relevance:.2f} {note.page_content}")
        retriever = store.as_retriever(search_kwargs={"k": 1, "filter": {"tags": {"$contains": "outdoors"}}})
        for note in retriever.invoke("where should I sleep on a hike?"):
            print(note.page_content, note.metadata)


if __name__ == "__main__":
    main()
