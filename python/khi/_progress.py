"""The progress of a write: as calls of the user's function, or as a line in a terminal or a notebook.

The line is drawn here, so that NumPy stays the package's only dependency.
"""

import contextlib
import dataclasses
import datetime
import math
import shutil
import sys
import time
from collections.abc import Callable, Iterator
from typing import TextIO, TypeAlias

# A notebook sends every redraw to the browser.
REDRAW_SECONDS = 0.2
# Before this share of the work is done, the time left would be a wild guess.
LEAST_FRACTION_FOR_ESTIMATE = 0.05
BAR_WIDTH = 20


@dataclasses.dataclass(frozen=True)
class Progress:
    """How far a write is."""

    phase: str
    """One of "reading", "partitioning", "encoding", "linking" and "syncing"."""
    level: int | None
    """While linking, the depth in the tree of the graphs being built. The root's, 0, come last."""
    rows: int
    """The rows taken in so far."""
    fraction: float
    """About how much of the build is done, from 0 to 1. A merge of segments starts again from 0."""


Choice: TypeAlias = bool | Callable[[Progress], object] | None
Report: TypeAlias = Callable[[str, int | None, int, float], object]


@contextlib.contextmanager
def reporting(choice: Choice) -> Iterator[Report | None]:
    """What the compiled half is to call with the fields of a `Progress`."""
    # Notebooks paint standard error red.
    in_notebook = type(sys.stdout).__module__.startswith("ipykernel")
    stream = sys.stdout if in_notebook else sys.stderr
    if callable(choice):
        yield lambda *fields: choice(Progress(*fields))
    elif stream is not None and (choice or (choice is None and (in_notebook or stream.isatty()))):
        line = _Line(stream)
        try:
            yield lambda *fields: line.draw(Progress(*fields))
        finally:
            line.write("")
    else:
        yield None


class _Line:
    """One line that is redrawn in place, which terminals and notebooks both understand."""

    def __init__(self, stream: TextIO) -> None:
        self.stream = stream
        self.start = time.monotonic()
        self.drawn_at = -math.inf
        self.width = 0

    def draw(self, progress: Progress) -> None:
        now, done = time.monotonic(), progress.fraction
        if now - self.drawn_at < REDRAW_SECONDS:
            return
        self.drawn_at = now
        bar = ("#" * round(done * BAR_WIDTH)).ljust(BAR_WIDTH, ".")
        detail = f"{progress.rows:,} rows" if progress.level is None else f"level {progress.level}"
        text = f"[{bar}] {done:4.0%} {progress.phase}, {detail}"
        if done >= LEAST_FRACTION_FOR_ESTIMATE:
            text += f", {datetime.timedelta(seconds=round((now - self.start) * (1 - done) / done))} left"
        self.write(text[: shutil.get_terminal_size().columns - 1])

    def write(self, text: str) -> None:
        if text or self.width:
            self.stream.write("\r" + text.ljust(self.width) + ("" if text else "\r"))
            self.stream.flush()
        self.width = len(text)
