"""The benchmark's pictures: a grid of panels that share their axes and one legend."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from .roster import LABELS
from .timing import RECALL, Curve

# Okabe and Ito's colours, which stay apart for colour-blind readers; the markers repeat the distinction.
STYLES = {
    "khi": ("#D55E00", "o"),
    "khi-called": ("#D55E00", "o"),
    "faiss-flat": ("#777777", "s"),
    "faiss-hnsw": ("#0072B2", "^"),
    "faiss-ivf": ("#56B4E9", "v"),
    "faiss-fastscan-4": ("#E69F00", "<"),
    "faiss-fastscan-10": ("#8C6100", ">"),
    "symphony": ("#000000", "*"),
    "zvec": ("#7B3294", "X"),
    "qdrant": ("#CC79A7", "D"),
    "lancedb": ("#009E73", "P"),
    "paper": ("#000000", "x"),
    "irange": ("#0072B2", "^"),
    "prefilter": ("#777777", "s"),
}
RATE = "queries per second"
# The recalls that a plot has room for.
RECALL_RANGE = (0.9, 1.004)


@contextmanager
def grid(
    path: Path, heading: str, titles: Sequence[str], columns: int, labels: tuple[str, str], width: float = 3.0
) -> Iterator[list[Any]]:
    """Yields a panel per title, each `width` inches wide, and saves the picture afterwards."""
    columns = min(columns, len(titles))
    rows = math.ceil(len(titles) / columns)
    size = (max(width * columns, 6), min(0.8 * width, 3.4) * rows + 1.2)
    picture = Figure(figsize=size, layout="constrained")
    picture.suptitle(heading)
    panels: list[Any] = []
    for at, title in enumerate(titles):
        first = panels[0] if panels else None
        panel = picture.add_subplot(rows, columns, at + 1, sharex=first, sharey=first)
        is_lowest, is_leftmost = at + columns >= len(titles), at % columns == 0
        panel.set_title(title, fontsize=10)
        panel.set(xlabel=labels[0] if is_lowest else "", ylabel=labels[1] if is_leftmost else "")
        panel.tick_params(labelbottom=is_lowest, labelleft=is_leftmost)
        panel.grid(alpha=0.25)
        panel.spines[["top", "right"]].set_visible(False)
        panels.append(panel)
    yield panels
    lines = {str(line.get_label()): line for panel in panels for line in panel.get_legend_handles_labels()[0]}
    picture.legend(lines.values(), lines.keys(), loc="outside lower center", ncols=4, frameon=False)
    picture.savefig(path, dpi=110)


def draw(panel: Any, name: str, x: Sequence[float], y: Sequence[float], marked: bool = True) -> None:
    colour, marker = STYLES[name]
    width, size = (2.4, 6) if name.startswith("khi") else (1.2, 8 if marker == "*" else 4)
    panel.plot(
        x, y, color=colour, marker=marker if marked else "", markersize=size, lw=width, label=LABELS[name]
    )


def logarithmic(panel: Any) -> None:
    """Call it once all panels are drawn, on any of them."""
    panel.set_yscale("log")
    low, high = panel.get_ylim()
    panel.yaxis.set_major_locator(LogLocator(subs=(1,) if high / low > 100 else (1, 2, 5)))
    panel.yaxis.set_major_formatter("{x:,g}")
    panel.yaxis.set_minor_formatter(NullFormatter())


def throughput(path: Path, heading: str, cells: Mapping[str, Mapping[str, Curve]], columns: int) -> None:
    """Recall against queries per second: a panel per cell, a line per contender."""
    with grid(path, heading, list(cells), columns, ("recall", RATE)) as panels:
        for panel, curves in zip(panels, cells.values(), strict=True):
            for name, curve in curves.items():
                shown = {point.recall: rate for point, rate in curve.rates.items()}
                if name in STYLES and max(shown) >= RECALL_RANGE[0]:
                    draw(panel, name, list(shown), list(shown.values()))
            panel.axvline(RECALL, color="#999999", lw=0.8, linestyle=":")
        panels[0].set(xlim=RECALL_RANGE, xticks=(0.9, 0.95, 1))
        logarithmic(panels[0])


def rates(
    path: Path, heading: str, x_label: str, cells: Mapping[str, Mapping[str, Mapping[str, Curve]]]
) -> None:
    """Queries per second at the usual recall. Each panel has its curves by their label on the x axis."""
    steps = list(next(iter(cells.values())))
    width = max(3, 0.7 * len(steps))
    with grid(path, heading, list(cells), len(cells), (x_label, RATE), width) as panels:
        for panel, races in zip(panels, cells.values(), strict=True):
            for name in STYLES:
                line = [race[name].rate_at() if name in race else None for race in races.values()]
                if any(line):
                    draw(panel, name, range(len(line)), [rate or math.nan for rate in line])
        panels[0].set_xticks(range(len(steps)), [step.replace(", ", ",\n") for step in steps])
        panels[0].set_xlim(-0.45, len(steps) - 0.55)
        logarithmic(panels[0])
