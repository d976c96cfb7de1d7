"""The command line."""

from __future__ import annotations

import argparse
import os
import sys
from collections.abc import Callable, Sequence
from pathlib import Path

from .errors import BenchError
from .experiments import (
    builds,
    collection,
    disk,
    exact,
    node,
    pages,
    paper,
    peers,
    recall,
    remote,
    shapes,
    sizes,
    updates,
    words,
)
from .make import published
from .report import PAGES, Report
from .roster import LABELS
from .session import Session
from .timing import Pace
from .workload import FILTER_SETS, PAPER_SETS, Workload

HEADLINE = ("sift", "gcide", "patches", "phrases")


def parser() -> argparse.ArgumentParser:
    top = argparse.ArgumentParser(
        prog="tools/bench/run", description="Benchmarks khi: see docs/benchmarks.md."
    )
    commands = top.add_subparsers(required=True, metavar="COMMAND")
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    data = Path(os.environ.get("KHI_BENCH_DATA") or cache / "khi-bench")

    def command(
        name: str, about: str, run: Callable[[argparse.Namespace], object]
    ) -> argparse.ArgumentParser:
        own = commands.add_parser(name, help=about, description=about)
        own.set_defaults(run=run)
        own.add_argument(
            "--data", type=Path, default=data, help="workloads and indexes (default: %(default)s)"
        )
        return own

    def experiment(
        name: str,
        about: str,
        run: Callable[[Session, argparse.Namespace], object],
        workloads: Sequence[str] = ("sift", "gcide"),
        filter_sets: Sequence[str] = (),
        contenders: Sequence[str] = (),
    ) -> argparse.ArgumentParser:
        def run_and_judge(args: argparse.Namespace) -> None:
            run(own_session := session(args), args)
            if own_session.targets.rows:
                own_session.report.save(f"targets-{name}", own_session.targets.table())

        own = command(name, about, run_and_judge)
        own.set_defaults(
            workloads=workloads, filter_sets=filter_sets, contenders=contenders, cached_only=False
        )
        add = own.add_argument
        add("--workloads", nargs="+", metavar="NAME", help=f"default: {' '.join(workloads)}")
        if filter_sets:
            add("--filter-sets", nargs="+", metavar="SET", help=f"default: {' '.join(filter_sets)}")
        if contenders:
            add(
                "--contenders",
                nargs="+",
                choices=LABELS,
                metavar="NAME",
                help=f"default: {' '.join(contenders)}",
            )
            add("--cached-only", action="store_true", help="leave out peers and baselines that are not built")
        add("--rebuild", action="store_true", help="build khi's indexes again")
        add("--rounds", type=positive(int), default=Pace.rounds, help="per point (default: %(default)s)")
        add("--seconds", type=positive(float), default=Pace.seconds, help="per round (default: %(default)s)")
        add("--out", type=Path, help="for tables and plots (default: DATA/results)")
        add("--publish", action="store_true", help="also write them into docs/")
        return own

    def with_parts(own: argparse.ArgumentParser, parts: Sequence[str]) -> None:
        own.add_argument(
            "--only", nargs="+", choices=parts, default=parts, metavar="PART", help=" ".join(parts)
        )
        own.add_argument("--skip", nargs="+", choices=parts, default=(), metavar="PART")

    def parts(args: argparse.Namespace) -> set[str]:
        return set(args.only) - set(args.skip)

    experiment("workloads", "make the workloads that are missing", lambda s, _: s.workloads())
    for_peers = (HEADLINE, peers.FILTER_SETS, peers.CONTENDERS)
    experiment("prepare", "build the indexes that are missing", lambda s, _: peers.prepare(s), *for_peers)
    experiment("peers", "khi beside other libraries", lambda s, _: peers.run(s), *for_peers)

    about = "builds beside FAISS, and within a memory budget"
    own = experiment("builds", about, lambda s, a: builds.run(s, parts(a)), HEADLINE, builds.FILTER_SETS)
    with_parts(own, builds.PARTS)

    own = experiment(
        "paper",
        "the paper's experiments",
        lambda s, args: paper.run(s, parts(args)),
        ("gcide", "sift", "phrases"),
        PAPER_SETS,
        paper.CONTENDERS,
    )
    with_parts(own, paper.PARTS)

    own = experiment(
        "collection",
        "a collection with deleted rows beside a single file",
        lambda s, args: collection.run(s, parts(args)),
        ("sift",),
        FILTER_SETS,
    )
    with_parts(own, collection.PARTS)

    own = experiment(
        "recall",
        "the recall that khi promises, on hard cases and on the workloads",
        lambda s, args: recall.run(s, args.rows, args.queries),
        (*HEADLINE, "packages"),
        FILTER_SETS,
    )
    own.add_argument("--rows", nargs="+", type=positive(int), default=recall.ROWS, help="of the hard cases")
    own.add_argument("--queries", type=positive(int), default=recall.QUERIES, help="of each hard case")

    about = "grouped searches and later pages beside a plain search"
    experiment("pages", about, lambda s, _: pages.run(s), ("gcide",), pages.FILTER_SETS)

    about = "keyword and fused searches beside LanceDB and tantivy"
    experiment("words", about, lambda s, _: words.run(s), ("gcide",), words.FILTER_SETS)
    experiment("exact", "an exact batch beside NumPy", lambda s, _: exact.run(s), ("gcide",))

    about = "the cost of a price feed beside LanceDB, and of changing one row"
    experiment("updates", about, lambda s, _: updates.run(s), ("gcide",))

    about = "tenants, categories, tags and lists of ids beside a range"
    experiment("shapes", about, lambda s, _: shapes.run(s))
    experiment("sizes", "the size, speed and recall of each store", lambda s, _: sizes.run(s), ("gcide",))

    about = "searches of more index than fits in RAM; run nothing else meanwhile"
    experiment(
        "disk", about, lambda s, _: disk.run(s), ("gcide", "phrases"), disk.FILTER_SETS, ("khi", "lancedb")
    )

    about = "khi beside LanceDB, both on an S3 server that answers late"
    experiment("remote", about, lambda s, _: remote.run(s), filter_sets=remote.FILTER_SETS)

    about = "the npm package in Node beside the native library"
    experiment("node", about, lambda s, _: node.run(s), filter_sets=node.FILTER_SETS)

    own = command(
        "import",
        "make a workload of the paper's published files",
        lambda a: published.convert(Workload(a.data, a.name), a.vectors, a.meta, a.queries, a.filter_set),
    )
    own.add_argument("name")
    for option in ("--vectors", "--meta", "--queries"):
        own.add_argument(option, type=Path, required=True, metavar="FILE")
    own.add_argument(
        "--filter-set", nargs=3, action="append", required=True, metavar=("SET", "CONSTRAINTS", "TOP100")
    )
    return top


def positive(kind: Callable[[str], float]) -> Callable[[str], float]:
    def positive_number(text: str) -> float:
        if not 0 < kind(text) < float("inf"):
            raise ValueError(text)
        return kind(text)

    return positive_number


def session(args: argparse.Namespace) -> Session:
    return Session(
        data=args.data.resolve(),
        report=Report(args.out or args.data / "results", args.command_line, PAGES if args.publish else ()),
        pace=Pace(args.rounds, args.seconds),
        workload_names=args.workloads,
        filter_sets=args.filter_sets,
        contender_names=args.contenders,
        rebuild=args.rebuild,
        cached_only=args.cached_only,
    )


def without_folders(words: Sequence[str]) -> str:
    """The command for the report: where the files went is no part of the method."""
    folders = ("--data", "--out")
    pairs = zip(["", *words], words, strict=False)
    kept = [
        word
        for before, word in pairs
        if before not in folders and not word.startswith((*folders, "--publish"))
    ]
    return " ".join(["tools/bench/run", *kept])


def main(words: Sequence[str]) -> int:
    args = parser().parse_args(words)
    args.command_line = without_folders(words)
    try:
        args.run(args)
    except (BenchError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
