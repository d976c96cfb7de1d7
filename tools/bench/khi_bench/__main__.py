"""The command line."""

from __future__ import annotations

import argparse
import os
import sys
from collections.abc import Callable, Sequence
from pathlib import Path

from .errors import BenchError
from .experiments import (
    collection,
    disk,
    exact,
    growth,
    memory,
    node,
    pages,
    paper,
    peers,
    queries,
    recall,
    remote,
    shapes,
    sizes,
    updates,
    words,
)
from .make import published
from .report import PAGES, Report
from .roster import KHI, LABELS, PEERS
from .session import Session
from .timing import Pace
from .workload import FILTER_SETS, Workload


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
                choices=[name for name in LABELS if name != "release"],
                metavar="NAME",
                help=f"default: {' '.join(contenders)}",
            )
            add("--cached-only", action="store_true", help="leave out peers and baselines that are not built")
        add("--release", type=Path, metavar="RUNNER", help="an earlier commit's khi-bench to compare with")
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
    for_peers = (("sift", "gcide"), FILTER_SETS, (*KHI, *PEERS, "paper"))
    experiment("prepare", "do the untimed work of `peers`", lambda s, _: peers.prepare(s), *for_peers)

    own = experiment(
        "peers",
        "khi beside other libraries",
        lambda s, args: peers.run(s, parts(args), args.cached_builds, args.whole_curves),
        *for_peers,
    )
    with_parts(own, peers.PARTS)
    own.add_argument(
        "--cached-builds",
        nargs="+",
        choices=("khi", "faiss"),
        default=(),
        help="compare their recorded CPU time",
    )
    own.add_argument("--whole-curves", action="store_true", help="time every effort, for fuller plots")

    own = experiment(
        "memory",
        "builds under a memory budget",
        lambda s, args: memory.run(s, args.library_unbounded),
        list(memory.BUDGETS),
        FILTER_SETS,
    )
    own.add_argument(
        "--library-unbounded", action="store_true", help="compare with the index that `peers` built"
    )

    own = experiment(
        "paper",
        "the paper's experiments",
        lambda s, args: paper.run(s, parts(args)),
        ("gcide", "sift"),
        queries.PAPER_SETS,
        paper.CONTENDERS,
    )
    with_parts(own, paper.PARTS)

    growing = ("sift-100k", "sift", memory.LARGE)
    about = "the time of a query as the rows grow"
    experiment("growth", about, lambda s, _: growth.run(s), growing, growth.FILTER_SETS)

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
        lambda s, args: recall.run(s, parts(args), args.rows, args.queries),
        filter_sets=FILTER_SETS,
    )
    with_parts(own, recall.PARTS)
    own.add_argument("--rows", nargs="+", type=positive(int), default=recall.ROWS, help="of the hard cases")
    own.add_argument("--queries", type=positive(int), default=recall.QUERIES, help="of each hard case")

    about = "grouped searches and later pages beside a plain search"
    experiment("pages", about, lambda s, _: pages.run(s), filter_sets=pages.FILTER_SETS)

    about = "keyword and fused searches beside LanceDB and tantivy"
    experiment("words", about, lambda s, _: words.run(s), ("gcide",), words.FILTER_SETS)
    experiment("exact", "an exact batch beside NumPy", lambda s, _: exact.run(s), ("gcide",))

    about = "the cost of a price feed beside LanceDB, and of changing one row"
    experiment("updates", about, lambda s, _: updates.run(s), ("gcide",))

    about = "tenants, categories, tags, lists of ids and wide tables beside a range"
    experiment("shapes", about, lambda s, _: shapes.run(s), ("sift", "gcide", "packages"))
    experiment("sizes", "the size, speed and recall of each store", lambda s, _: sizes.run(s), ("gcide",))

    about = "searches of more index than fits in RAM, and on a cold cache; run nothing else meanwhile"
    own = experiment("disk", about, lambda s, args: disk.run(s, parts(args)), filter_sets=disk.FILTER_SETS)
    with_parts(own, disk.PARTS)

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
        release=args.release and args.release.resolve(),
    )


def without_folders(words: Sequence[str]) -> str:
    """The command for the report: where the files went is no part of the method."""
    folders = ("--data", "--out", "--release")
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
