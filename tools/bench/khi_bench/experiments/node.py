"""The `node` command: the npm package in Node beside the native library, on one file with default options."""

from __future__ import annotations

import subprocess
from contextlib import closing
from pathlib import Path

from .. import wording
from ..contender import NO_EFFORT, Answers, Contender
from ..programs import REPOSITORY, Runner
from ..report import table
from ..session import Session
from ..timing import ratio
from ..workload import Task, Workload, filter_text

FILTER_SETS = ("none", "s2-b1", "s16", "s64", "s256")
# The least of the native speed.
TARGET = 0.33


class Node(Contender):
    name, efforts = "node", NO_EFFORT

    def __init__(self, workload: Workload, index: Path) -> None:
        super().__init__(workload)
        self.index, self.runner = index, Runner(command=["node", REPOSITORY / "js/bench/dist/time.js"])

    def stamp(self) -> str:
        return str([path.stat().st_mtime_ns for path in (self.index, REPOSITORY / "js/dist/khi.wasm")])

    def answer(self, task: Task, effort: int, queries: range) -> Answers:
        vectors = self.workload.queries
        asked = [{"vector": vectors[at].tolist(), "where": filter_text(task.filters[at])} for at in queries]
        answers = self.runner.call("search", path=self.index, k=task.k, queries=asked)
        return Answers.padded([own["rows"] for own in answers], task.k, [own["seconds"] for own in answers])

    def close(self) -> None:
        self.runner.close()


def run(session: Session) -> None:
    subprocess.run("./build && npx tsc -p bench", shell=True, cwd=REPOSITORY / "js", check=True)
    rows = [[f"`{workload.name}`", *_shares(session, workload)] for workload in session.workloads()]
    header = ["Node's speed over the native", *map(wording.filter_set, session.filter_sets)]
    session.report.section("node", table(header, rows))


def _shares(session: Session, workload: Workload) -> list[str]:
    shares = []
    with session.khi(workload, "default") as native, closing(Node(workload, native.path)) as node:
        for task in (session.task(workload, name) for name in session.filter_sets):
            curves = session.race({"node": node, "native": native}, task)
            share = ratio(curves["node"].rate_at(), curves["native"].rate_at())
            shares.append(session.targets.at_least(str(task), share, TARGET))
    return shares
