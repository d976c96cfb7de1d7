"""Builds and searches a benchmark workload on a local Ray cluster, and prints the recall of each filter set.

One worker is killed during the build, and one actor before the searches. The exit status is 1 if a recall
is below 0.95.
"""

import argparse
import json
import os
import signal
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import local_cluster
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

K = 10
LEAST_RECALL = 0.95
PART_ROWS = 20_000


def write_parts(workload: Path, columns: list[str], folder: Path) -> list[Path]:
    """The workload as Parquet files with a vector column, in the order of its rows."""
    vectors = np.load(workload / "base.npy", mmap_mode="r")
    attributes, parts = pq.read_table(workload / "attributes.parquet", columns=columns), []
    for start in range(0, len(vectors), PART_ROWS):
        rows = np.asarray(vectors[start : start + PART_ROWS], np.float32)
        column = pa.FixedSizeListArray.from_arrays(rows.ravel(), rows.shape[1])
        parts.append(folder / f"{start:012}.parquet")
        pq.write_table(attributes.slice(start, PART_ROWS).append_column("vector", column), parts[-1])
    return parts


def recall(index: Any, queries: Any, columns: list[str], truth: Any) -> float:
    filters = [dict(zip(columns, map(tuple, box), strict=True)) for box in truth["boxes"].tolist()]
    found = index.search_batch(queries[: len(filters)], K, where=filters)
    right = wanted = 0
    for hits, ids, distances in zip(found, truth["ids"], truth["distances"], strict=True):
        count = min(K, int(np.sum(ids >= 0)))
        # A row that ties with the k-th is as right as the k-th.
        right += np.isin(hits.ids, ids[distances <= distances[count - 1]]).sum()
        wanted += count
    return right / wanted


def measure(workload: Path, cells: int, folder: Path) -> dict[str, float]:
    """The recall of each filter set, on the cluster that this process is connected to."""
    import khi.ray

    columns = json.loads((workload / "attributes.json").read_text())
    parts, start = write_parts(workload, columns, folder), time.perf_counter()
    with local_cluster.killing_a_builder():
        commit = khi.ray.build(folder / "collection", parts, cells=cells)
    print(
        f"{commit.added:,} rows, {cells} partitions: {time.perf_counter() - start:.0f} s, one worker killed"
    )
    with khi.ray.open(folder / "collection") as index:
        os.kill(local_cluster.actor_process(index, 0), signal.SIGKILL)
        queries, sets = np.load(workload / "queries.npy"), sorted(workload.glob("*.npz"))
        return {file.stem: recall(index, queries, columns, np.load(file)) for file in sets}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("workload", type=Path, help="a folder with base.npy, queries.npy and filter sets")
    parser.add_argument("--nodes", type=int, default=2)
    parser.add_argument("--cells", type=int, default=4)
    arguments = parser.parse_args()
    if not any(arguments.workload.glob("*.npz")):
        parser.error(f"{arguments.workload} has no filter sets")
    if not local_cluster.is_isolated():
        try:
            command = [*local_cluster.isolation(), sys.executable, *sys.argv]
        except local_cluster.NoNamespaceError as error:
            print(f"skipped: {error}")
            return 0
        os.execvp(command[0], command)
    with tempfile.TemporaryDirectory() as folder, local_cluster.running(arguments.nodes):
        recalls = measure(arguments.workload, arguments.cells, Path(folder))
    for name, value in recalls.items():
        print(f"{name:8} recall@{K} {value:.4f}")
    return int(min(recalls.values()) < LEAST_RECALL)


if __name__ == "__main__":
    sys.exit(main())
