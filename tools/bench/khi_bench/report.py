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

PAGE = REPOSITORY / "docs" / "benchmarks.md"
# Beside the page, and beside the tables in the output folder, so that the same links work in both.
PLOTS = "plots"


@dataclass
class Report:
    out: Path
    command: str
    page: Path | None = None  # the page to publish in
    plots: list[Path] = field(default_factory=list)

    def plot(self, name: str) -> Path:
        """Where to save a plot, which the next section then shows."""
        self.plots.append(self.out / PLOTS / f"{name}.png")
        self.plots[-1].parent.mkdir(parents=True, exist_ok=True)
        return self.plots[-1]

    def section(self, name: str, *blocks: str) -> None:
        """Print it, save it as `name.md`, and replace the page's region of that name."""
        images = [f"![{plot.stem}]({PLOTS}/{plot.name})" for plot in self.plots]
        text = "\n\n".join([*filter(None, blocks), *images, f"From `{self.command}`, on {hardware()}."])
        print(f"## {name}\n\n{text}\n", flush=True)
        self.out.mkdir(parents=True, exist_ok=True)
        (self.out / f"{name}.md").write_text(text + "\n")
        if self.page:
            self.page.write_text(with_region(self.page.read_text(), name, text))
            for plot in self.plots:
                (self.page.parent / PLOTS).mkdir(exist_ok=True)
                shutil.copy(plot, self.page.parent / PLOTS)
        self.plots = []


def with_region(page: str, name: str, text: str) -> str:
    begin, end = f"<!-- begin {name} -->", f"<!-- end {name} -->"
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
    """Three significant digits, which is more than the timings can promise."""
    return f"{float(f'{value:.3g}'):,.0f}" if value >= 99.95 else f"{value:#.3g}"


def times(value: float | None) -> str:
    return "n/a" if value is None else f"{figure(value)}×"


def mebibytes(size: float) -> str:
    return f"{size / 2**20:,.0f} MiB"


def rate(curve: Curve | None, target: float) -> str:
    """Queries per second at the target, or else the best recall seen."""
    if curve is None:
        return "not run"
    value = curve.rate_at(target)
    return figure(value) if value else f"(recall {max(point.recall for point in curve.points):.3f})"


def verdict(text: str, met: bool) -> str:
    return f"{text}: {'met' if met else '**missed**'}"


def at_least(value: float | None, bound: float, note: str = "") -> str:
    return verdict(f"{times(value)} {note}".strip(), value is not None and value >= bound)


def at_most(value: float | None, bound: float, note: str = "") -> str:
    return verdict(f"{times(value)} {note}".strip(), value is not None and value <= bound)
