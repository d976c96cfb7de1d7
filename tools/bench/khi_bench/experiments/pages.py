"""The `pages` command: `group_by` and the tenth page, beside a plain search with the same filter."""

from __future__ import annotations

from pathlib import Path

from .. import wording
from ..cache import cores
from ..programs import Runner
from ..report import table
from ..residence import hold
from ..session import Session
from ..workload import Workload

FILTER_SETS = ("none", "s16", "s256")
# The least speed against the plain search.
TARGET = 0.2
LABELS = {
    "page": "the tenth page",
    "consecutive": "`group_by`, 8 consecutive rows a group",
    "neighbours": "`group_by`, 8 near rows a group",
    "category": "`group_by`, 100 groups",
}


def run(session: Session) -> None:
    session.report.section("pages", *(_measure(session, workload) for workload in session.workloads()))


def _measure(session: Session, workload: Workload) -> str:
    path = workload.indexes / "grouped.khi"
    with session.khi(workload) as khi:

        def build(path: Path) -> None:
            with Runner() as runner:
                runner.call("build_grouped", source=khi.source, plain=khi.path, path=path, threads=cores())

        session.khi_index(path, build)
        held = hold(path)
        runners = (khi.runner(session.task(workload, name)) for name in session.filter_sets)
        answers = [runner.call("pages", path=path, rounds=session.pace.rounds) for runner in runners]
        del held
    cells = [{kind["name"]: kind for kind in answer} for answer in answers]
    rows = [
        [
            label,
            *(
                session.targets.at_least(
                    f"{workload.name}: {label}, at {filter_set}",
                    cell[name]["rate"] / cell["plain"]["rate"],
                    TARGET,
                )
                for filter_set, cell in zip(session.filter_sets, cells, strict=True)
            ),
            f"{min(cell[name]['recall'] for cell in cells):.3f}",
        ]
        for name, label in LABELS.items()
    ]
    return table([f"`{workload.name}`", *map(wording.filter_set, session.filter_sets), "least recall"], rows)
