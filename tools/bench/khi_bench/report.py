"""Markdown tables and their way into the output folder and the docs."""

from __future__ import annotations

import platform
import re
import shutil
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from .cache import cores
from .errors import BenchError
from .programs import REPOSITORY
from .timing import Curve

PAGES = tuple(REPOSITORY / "docs" / name for name in ("benchmarks.md", "paper.md"))
# Beside the pages, and beside the tables in the output folder, so that the same links work in both.
PLOTS = "plots"


@dataclass
class Report:
    out: Path
    command: str
    pages: Sequence[Path] = ()  # to publish in
    plots: dict[Path, str] = field(default_factory=dict)  # each with what it shows

    def plot(self, name: str, description: str) -> Path:
        """Where to save a plot, which the next section then shows."""
        path = self.out / PLOTS / f"{name}.png"
        path.parent.mkdir(parents=True, exist_ok=True)
        self.plots[path] = description
        return path

    def save(self, name: str, *blocks: str) -> None:
        """Prints it, and saves it as `name.md`."""
        text = "\n\n".join([*blocks, f"From `{self.command}`, on {hardware()}."])
        print(f"## {name}\n\n{text}\n", flush=True)
        self.out.mkdir(parents=True, exist_ok=True)
        (self.out / f"{name}.md").write_text(text + "\n")

    def section(self, name: str, *blocks: str) -> None:
        """Saves it, and replaces the pages' region of that name."""
        images = [f"![{description}]({PLOTS}/{plot.name})" for plot, description in self.plots.items()]
        self.save(name, *blocks, *images)
        if self.pages:
            page = self._publish(name, "\n\n".join([*blocks, *images]))
            self._publish("hardware", f"{hardware()}.")
            for plot in self.plots:
                (page.parent / PLOTS).mkdir(exist_ok=True)
                shutil.copy(plot, page.parent / PLOTS)
        self.plots = {}

    def _publish(self, name: str, text: str) -> Path:
        page = next((page for page in self.pages if _markers(name)[0] in page.read_text()), self.pages[0])
        page.write_text(with_region(page.read_text(), name, text))
        return page


def _markers(name: str) -> tuple[str, str]:
    return f"<!-- begin {name} -->", f"<!-- end {name} -->"


def with_region(page: str, name: str, text: str) -> str:
    begin, end = _markers(name)
    before, _, rest = page.partition(begin)
    _, found, after = rest.partition(end)
    if not found:
        raise BenchError(f"the page has no region between {begin} and {end}")
    return f"{before}{begin}\n{text}\n{end}{after}"


def hardware() -> str:
    cpu = Path("/proc/cpuinfo").read_text()
    model = re.search(r"model name\s*: (.*)", cpu)
    widest = "AVX-512" if " avx512f" in cpu else "AVX2, no AVX-512" if " avx2" in cpu else "no AVX2"
    kibibytes = int(Path("/proc/meminfo").read_text().split()[1])
    name = model[1] if model else platform.machine()
    return f"{cores()} cores of {name} ({widest}), {kibibytes / 2**20:.0f} GiB of RAM, Linux"


def table(header: Sequence[str], rows: Iterable[Sequence[str]], text_columns: int = 1) -> str:
    """The columns after the first `text_columns` hold figures, and are aligned right."""
    rule = ["---"] * text_columns + ["--:"] * (len(header) - text_columns)
    return "\n".join(f"| {' | '.join(row)} |" for row in [header, rule, *rows])


def figure(value: float) -> str:
    """Two significant digits, which is all that the timings can promise."""
    rounded = float(f"{value:.2g}")
    return f"{rounded:,.0f}" if rounded >= 10 else f"{rounded:#.2g}"


def times(value: float | None) -> str:
    return "n/a" if value is None else f"{figure(value)}×"


def mebibytes(size: float) -> str:
    return f"{figure(size / 2**20)} MiB"


def rate(curve: Curve | None, target: float) -> str:
    """Queries per second at the target, or else the best recall seen."""
    if curve is None:
        return "n/a"
    value = curve.rate_at(target)
    return figure(value) if value else f"({max(point.recall for point in curve.points):.3f})"
