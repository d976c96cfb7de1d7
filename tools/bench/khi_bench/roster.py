"""Every contender, by name."""

from __future__ import annotations

from .contender import Contender
from .native import GraphBaseline, Prefilter
from .workload import Workload

KHI = {"khi": "auto", "khi-graph": "graph", "khi-scan": "scan", "khi-default": "default"}
PEERS = (
    "faiss-flat",
    "faiss-hnsw",
    "faiss-ivf",
    "faiss-fastscan-4",
    "faiss-fastscan-10",
    "symphony",
    "zvec",
    "qdrant",
    "lancedb",
)
LABELS = {
    "khi": "khi",
    "khi-graph": "khi, graph plan",
    "khi-scan": "khi, scan plan",
    "khi-default": "khi, default options",
    "release": "khi, the earlier release",
    "faiss-flat": "FAISS flat",
    "faiss-hnsw": "FAISS HNSW32",
    "faiss-ivf": "FAISS IVF-SQ8",
    "faiss-fastscan-4": "FAISS FastScan, refining 4 k",
    "faiss-fastscan-10": "FAISS FastScan, refining 10 k",
    "symphony": "SymphonyQG",
    "zvec": "zvec",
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
    if name == "symphony":
        from .peers.symphony import Symphony

        return Symphony(workload)
    if name == "zvec":
        from .peers.zvec import Zvec

        return Zvec(workload)
    from .peers.faiss import FaissFastScan, FaissFlat, FaissHnsw, FaissIvf

    plain = (kind(workload) for kind in (FaissFlat, FaissHnsw, FaissIvf))
    refined = (FaissFastScan(workload, factor) for factor in (4, 10))
    return next(peer for peer in (*plain, *refined) if peer.name == name)
