"""Every contender, by name."""

from __future__ import annotations

from .contender import Contender
from .native import GraphBaseline, Prefilter
from .workload import Workload

KHI = {"khi": "auto", "khi-graph": "graph", "khi-scan": "scan", "khi-default": "default"}
PEERS = ("faiss-flat", "faiss-hnsw", "faiss-ivf", "qdrant", "lancedb")
LABELS = {
    "khi": "khi",
    "khi-graph": "khi, graph plan",
    "khi-scan": "khi, scan plan",
    "khi-default": "khi, default options",
    "faiss-flat": "FAISS flat",
    "faiss-hnsw": "FAISS HNSW32",
    "faiss-ivf": "FAISS IVF-SQ8",
    "qdrant": "Qdrant",
    "lancedb": "LanceDB",
    "paper": "literal KHI (ours)",
    "irange": "iRangeGraph (ours)",
    "prefilter": "Prefiltering (ours)",
}


def rival(name: str, workload: Workload) -> Contender:
    """A peer or a baseline. A peer's library takes seconds to load, so it is imported only when needed."""
    if name in ("paper", "irange"):
        return GraphBaseline(workload, name)
    if name == "prefilter":
        return Prefilter(workload)
    if name == "qdrant":
        from .peers.qdrant import Qdrant

        return Qdrant(workload)
    if name == "lancedb":
        from .peers.lancedb import LanceDb

        return LanceDb(workload)
    from .peers.faiss import FaissFlat, FaissHnsw, FaissIvf

    return next(
        peer for peer in (FaissFlat(workload), FaissHnsw(workload), FaissIvf(workload)) if peer.name == name
    )
