"""What every experiment is given: the chosen data, contenders and pace, and the report."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from . import roster
from .cache import Build, BuildRecord, cached, log, record_of
from .contender import Contender
from .make import workloads
from .native import Khi
from .report import Report, rate
from .targets import Targets
from .timing import RECALL, Curve, Pace, race
from .workload import Task, Workload


@dataclass(frozen=True)
class Session:
    data: Path
    report: Report
    pace: Pace
    workload_names: Sequence[str]
    filter_sets: Sequence[str]
    contender_names: Sequence[str]
    rebuild: bool  # khi's indexes
    cached_only: bool  # leave out the peers and baselines whose index is not built yet
    targets: Targets = field(default_factory=Targets)
    built_now: set[Path] = field(default_factory=set)

    def workload(self, name: str) -> Workload:
        return workloads.ensure(Workload(self.data, name))

    def workloads(self) -> list[Workload]:
        return [self.workload(name) for name in self.workload_names]

    def task(self, workload: Workload, filter_set: str, k: int = 10) -> Task:
        return workloads.ensure_filter_set(Task(workload, filter_set, k))

    def will_build(self, path: Path, rebuild: bool = False) -> bool:
        """No index of khi's is built twice in one run."""
        return (rebuild or self.rebuild or not record_of(path)) and path not in self.built_now

    def khi_index(self, path: Path, build: Build, rebuild: bool = False) -> BuildRecord:
        now = self.will_build(path, rebuild)
        if now:
            self.built_now.add(path)
        return cached(path, build, rebuild=now)

    @contextmanager
    def khi(self, workload: Workload, variant: str = "auto") -> Iterator[Khi]:
        with closing(Khi(workload, variant)) as khi:
            self.khi_index(khi.path, khi.build)
            yield khi

    @contextmanager
    def contenders(self, workload: Workload) -> Iterator[dict[str, Contender]]:
        """The chosen contenders, with their indexes built."""
        with ExitStack() as stack:
            ready: dict[str, Contender] = {}
            for name in (name for name in self.contender_names if roster.runs_on(name, workload)):
                entrant = stack.enter_context(closing(roster.contender(name, workload)))
                if entrant.path and name.startswith("khi"):
                    self.khi_index(entrant.path, entrant.build)
                elif self.cached_only and entrant.path and not record_of(entrant.path):
                    log(f"leaving out {name}, which has no index of {workload.name} yet")
                    continue
                entrant.prepare()
                ready[name] = entrant
            yield ready

    def race(
        self,
        contenders: Mapping[str, Contender],
        task: Task,
        recalls: Sequence[float] = (RECALL,),
        whole_curves: bool = False,
    ) -> dict[str, Curve]:
        entries = [(entrant, task, recalls) for entrant in contenders.values()]
        curves = dict(zip(contenders, race(entries, self.pace, whole_curves), strict=True))
        log(f"{task}: " + "; ".join(f"{name} {rate(curve, RECALL)}" for name, curve in curves.items()))
        return curves
