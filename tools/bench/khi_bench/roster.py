"""Every contender, by name."""

from __future__ import annotations

from .contender import Contender
from .native import GraphBaseline, Khi, Prefilter
from .peers.khi import Called, Swept
from .workload import Workload

RIVALS = {
    "faiss-flat": "FAISS flat",
    "faiss-hnsw": "FAISS HNSW32",
    "faiss-ivf": "FAISS IVF-SQ8",
    "faiss-fastscan-4": "FAISS FastScan ×4",
    "faiss-fastscan-10": "FAISS FastScan ×10",
    "symphony": "SymphonyQG",
    "zvec": "zvec",
    "qdrant": "Qdrant",
    "lancedb": "LanceDB",
}
LABELS = {
    "khi": "khi",
    "khi-called": "khi",
    "khi-swept": "khi, best `ef`",
    **RIVALS,
    "paper": "literal KHI (ours)",
    "irange": "iRangeGraph (ours)",
    "prefilter": "Prefiltering (ours)",
}
_FASTSCAN = {"faiss-fastscan-4", "faiss-fastscan-10"}
_LEADERS = {*_FASTSCAN, "faiss-hnsw", "symphony"}
# The rivals that trail on `gcide` take long to build, and beside `phrases` no graph fits in 24 GiB.
_ONLY_RIVALS = {"sift": _LEADERS, "patches": _LEADERS, "phrases": _FASTSCAN}


def runs_on(name: str, workload: Workload) -> bool:
    return name not in RIVALS or name in _ONLY_RIVALS.get(workload.name, RIVALS)


def contender(name: str, workload: Workload) -> Contender:
    """A rival's library takes seconds to load, so it is imported only when needed."""
    if name == "khi":
        return Khi(workload)
    if name in ("paper", "irange"):
        return GraphBaseline(workload, name)
    if name == "prefilter":
        return Prefilter(workload)
    for called in (Called, Swept):
        if name == called.name:
            return called(workload)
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
