"""The contenders that live in the Rust runner: khi and the paper's three methods."""

from __future__ import annotations

import os
import subprocess
from abc import abstractmethod
from pathlib import Path
from typing import Any

import numpy as np

from .cache import cached, cores
from .contender import BEAMS, NO_EFFORT, Answers, Contender
from .errors import BenchError
from .programs import Runner, khi_program, runner_program
from .residence import hold_all
from .workload import Array, Task, Workload


def array_at(path: Path) -> dict[str, Any]:
    return {"path": path, "offset": np.load(path, mmap_mode="r").offset}


def source_of(work: Workload) -> dict[str, Any]:
    """The rows as flat arrays, which spares the runner a Parquet reader."""
    attributes = work.indexes / "attributes.npy"
    cached(attributes, lambda path: np.save(path, work.attribute_matrix()))
    return {
        "rows": work.base.shape[0],
        "dimensions": work.base.shape[1],
        "columns": [
            {"name": name, "integer": values.dtype.kind == "i"} for name, values in work.columns.items()
        ],
        "vectors": array_at(work.folder / "base.npy"),
        "attributes": array_at(attributes),
    }


def load(runner: Runner, work: Workload, boxes: Array, queries: Path | None = None, **more: Any) -> None:
    """Gives a runner the first queries, each with its box. By default they are the workload's."""
    runner.call(
        "load",
        vectors=array_at(queries or work.folder / "queries.npy"),
        dimensions=work.queries.shape[1],
        boxes=np.where(np.isfinite(boxes), boxes.astype(object), np.array(None)).tolist(),
        **more,
    )


def build_by_command(work: Workload, path: Path, attributes: Path, *options: str) -> None:
    command = [
        khi_program(),
        "build",
        work.folder / "base.npy",
        "--attributes",
        attributes,
        "-o",
        path,
        *options,
    ]
    if subprocess.run(list(map(str, command)), stdout=subprocess.DEVNULL, check=False).returncode:
        raise BenchError(f"khi could not build {path}")


class Native(Contender):
    def __init__(self, workload: Workload) -> None:
        super().__init__(workload)
        # This and compiling the runner can take a while, which must not fall inside a timed build.
        self.source = source_of(workload)
        self.recall: float | None = None
        self.program = runner_program()
        self.environment: dict[str, str] = {}
        self.seconds_to_open = 0.0
        self._runner: Runner | None = None
        self._filter_set = ""

    @abstractmethod
    def opening(self) -> dict[str, Any]:
        """The runner's `Opening`."""

    def runner(self, task: Task) -> Runner:
        """The runner, with the index open and the task's queries loaded."""
        if self._runner is None:
            self._runner, self._filter_set = Runner(self.environment, [self.program]), ""
            self.seconds_to_open = self._runner.call("open", **self.opening())
        if self._filter_set != task.filter_set:
            load(self._runner, self.workload, task.boxes)
            self._filter_set = task.filter_set
        return self._runner

    def ask(self, request: str, task: Task, effort: int, **fields: Any) -> Any:
        settings = {"k": task.k, "ef": effort or None, "recall": self.recall}
        return self.runner(task).call(request, effort=settings, **fields)

    def answer(self, task: Task, effort: int, queries: range) -> Answers:
        answers = self.ask("answer", task, effort, queries={"start": queries.start, "end": queries.stop})
        rows, seconds = ([answer[field] for answer in answers] for field in ("rows", "seconds"))
        return Answers.padded(rows, task.k, seconds)

    def close(self) -> None:
        if self._runner:
            self._runner.close()
        self._runner = None


class Khi(Native):
    """The variant `default` gives no options at all, and `auto` an `ef`. Both use one index."""

    def __init__(self, workload: Workload, variant: str = "auto", file: str = "index.khi") -> None:
        super().__init__(workload)
        self.name = f"khi-{variant}"
        self.efforts = NO_EFFORT if variant == "default" else BEAMS
        self.file = file
        self._held: object = None

    @property
    def path(self) -> Path:
        return self.workload.indexes / self.file

    def build(self, path: Path) -> None:
        with Runner(command=[self.program]) as runner:
            runner.call("build_khi", source=self.source, path=path, threads=cores())

    def opening(self) -> dict[str, Any]:
        self._held = hold_all(self.path)
        return {"khi": {"path": self.path}}

    def close(self) -> None:
        super().close()
        self._held = None

    def stamp(self) -> str:
        return f"{super().stamp()} {self.program.stat().st_mtime_ns} {os.environ.get('KHI_KERNEL')}"

    def bytes_read(self, task: Task, recall: float, queries: int) -> float:
        """The mean of the first so many queries, each of which counts a cache line of the file once."""
        with Runner() as runner:
            load(runner, self.workload, task.boxes[:queries])
            return float(runner.call("bytes_read", path=self.path, effort={"k": task.k, "recall": recall}))


class GraphBaseline(Native):
    """`name` is `paper` for the paper's KHI as written, or `irange` for iRangeGraph."""

    efforts = BEAMS

    def __init__(self, workload: Workload, name: str) -> None:
        super().__init__(workload)
        self.name = name

    @property
    def path(self) -> Path:
        return self.workload.indexes / self.name

    def build(self, path: Path) -> dict[str, int]:
        with Runner() as runner:
            return dict(runner.call("build_baseline", method=self.name, source=self.source, path=path))

    def opening(self) -> dict[str, Any]:
        return {"graph": {"method": self.name, "source": self.source, "path": self.path}}


class Prefilter(Native):
    name, efforts = "prefilter", NO_EFFORT

    def opening(self) -> dict[str, Any]:
        return {"prefilter": {"source": self.source}}
