"""What the Python binding costs: the time that a call adds, the memory of ten readers, and Ctrl-C.

Run it with a release build, on Linux, on a quiet machine.
"""

import argparse
import contextlib
import multiprocessing
import os
import signal
import statistics
import tempfile
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

import khi
from khi._native import time_searches

DIMENSIONS = 384
PROCESSES = 10
# The call costs the same whatever the search does, and shows best beside a short one.
TEXT = "year = 2020 and score <= 0.05"
CONDITIONS = {"year": 2020, "score": (None, 0.05)}


def call_overhead(index: khi.Index, queries: Any, rounds: int) -> None:
    """Times the same searches inside Rust and from Python, in turns, and prints the median difference."""
    parsed, rows = index.filter(TEXT), list(queries)

    def calls(where: Any) -> None:
        for query in rows:
            index.search(query, k=10, where=where)

    def calls_with_arrays() -> None:
        for query in rows:
            hits = index.search(query, k=10, where=parsed)
            _ = hits.ids, hits.distances

    cases: dict[str, Callable[[], None]] = {
        "a parsed filter": lambda: calls(parsed),
        "a parsed filter, reading ids and distances": calls_with_arrays,
        "the same filter text each time": lambda: calls(TEXT),
        "a dict, made into a filter each time": lambda: calls(CONDITIONS),
    }
    for name, case in cases.items():
        inside, added = [], []
        for _ in range(rounds):
            inside.append(time_searches(index, queries, 10, parsed))
            start = time.perf_counter()
            case()
            added.append(time.perf_counter() - start - inside[-1])
        rust, python = (1e6 * statistics.median(seconds) / len(rows) for seconds in (inside, added))
        print(f"{name}: {rust:.2f} µs in Rust, and {python:.2f} µs more from Python")


def hold(path: Path, barrier: Any) -> None:
    """Reads every vector of the index, and keeps it open while the parent looks."""
    with khi.open(path) as index:
        index.search(np.zeros(DIMENSIONS, np.float32), plan="exact")
        barrier.wait()
        barrier.wait()


def mappings_kb(process: int | None, path: Path) -> list[dict[str, int]]:
    """The kernel's accounts of a process's mapping of the file, which advice about huge pages cuts up."""
    parts = Path(f"/proc/{process}/smaps").read_text().split(f"{path}\n")[1:]
    accounts = (part.partition("VmFlags")[0].splitlines() for part in parts)
    return [{line.split(":")[0]: int(line.split()[1]) for line in account} for account in accounts]


def page_sharing(path: Path) -> None:
    context = multiprocessing.get_context("spawn")  # Forked processes would share even a copy.
    barrier = context.Barrier(PROCESSES + 1, timeout=300)
    readers = [context.Process(target=hold, args=(path, barrier)) for _ in range(PROCESSES)]
    for reader in readers:
        reader.start()
    barrier.wait()
    accounts = [account for reader in readers for account in mappings_kb(reader.pid, path)]
    barrier.wait()
    for reader in readers:
        reader.join()
    resident, physical, clean, dirty = (
        sum(account[field] for account in accounts)
        for field in ("Rss", "Pss", "Private_Clean", "Private_Dirty")
    )
    print(
        f"{PROCESSES} processes on a file of {path.stat().st_size >> 10} kB: {resident} kB resident in all, "
        f"{physical} kB of physical memory, {clean + dirty} kB private"
    )


def interruption(path: Path, vectors: Any, columns: Any, seconds: float) -> None:
    """Sends Ctrl-C at several points of a build that takes `seconds`."""
    signal.signal(signal.SIGINT, signal.default_int_handler)  # It is ignored in a background job.
    sent, delays = [], []

    def send() -> None:
        sent.append(time.perf_counter())
        os.kill(os.getpid(), signal.SIGINT)

    for share in (0.01, 0.05, 0.2, 0.5, 0.8):
        sender = threading.Timer(share * seconds, send)
        with contextlib.suppress(KeyboardInterrupt):
            sender.start()
            khi.build(path, vectors, columns, progress=False)
            sender.join()
        delays.append(time.perf_counter() - sent[-1])
    print(f"Ctrl-C stopped {len(delays)} builds within {max(delays):.2f} s")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=50_000)
    parser.add_argument("--rounds", type=int, default=51, help="of 1,000 searches, for each kind of call")
    arguments = parser.parse_args()
    rng, rows = np.random.default_rng(0), arguments.rows
    vectors = rng.standard_normal((rows, DIMENSIONS), np.float32)
    columns = {"year": rng.integers(1990, 2025, rows), "score": rng.random(rows)}
    with tempfile.TemporaryDirectory() as folder:
        path, start = Path(folder).resolve() / "binding.khi", time.perf_counter()
        with khi.build(path, vectors, columns) as index:
            seconds = time.perf_counter() - start
            call_overhead(index, rng.standard_normal((1_000, DIMENSIONS), np.float32), arguments.rounds)
        interruption(path.with_name("stopped.khi"), vectors, columns, seconds)
        page_sharing(path)


if __name__ == "__main__":
    main()
