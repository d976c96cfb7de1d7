"""Builds and searches a collection on a Ray cluster. Its folder must be on storage that every node mounts.

khi.ray.build("/shared/papers", "/shared/parquet/", id="doi")
with khi.ray.open("/shared/papers") as index:
    hits = index.search(query, where="year >= 2020")
"""

import importlib.util

if importlib.util.find_spec("ray") is None:
    raise ModuleNotFoundError('khi.ray needs Ray: pip install "khi-index[ray]"', name="ray")

from khi.ray._build import build
from khi.ray._search import ClusterIndex, open

__all__ = ["ClusterIndex", "build", "open"]
