"""The benchmark's pictures: a grid of panels that share one legend."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, LogLocator, NullFormatter

from .roster import LABELS
from .timing import LOWEST_PLOTTED, RECALL, Curve

# Okabe and Ito's colours, which stay apart for colour-blind readers; the markers repeat the distinction.
STYLES = {
    "khi": ("#D55E00", "o"),
    "faiss-flat": ("#777777", "s"),
    "faiss-hnsw": ("#0072B2", "^"),
    "faiss-ivf": ("#56B4E9", "v"),
    "faiss-fastscan-4": ("#E69F00", "<"),
    "faiss-fastscan-10": ("#E69F00", ">"),
    "symphony": ("#000000", "*"),
    "zvec": ("#777777", "X"),
    "qdrant": ("#CC79A7", "D"),
    "lancedb": ("#009E73", "P"),
    "paper": ("#000000", "x"),
    "irange": ("#0072B2", "^"),
    "prefilter": ("#777777", "s"),
}


@contextmanager
def grid(path: Path, titles: Sequence[str], columns: int, x_label: str, y_label: str) -> Iterator[list[Any]]:
    """Yields a panel per title, and saves the picture afterwards."""
    columns = min(columns, len(titles))
    rows = math.ceil(len(titles) / columns)
    picture = Figure(figsize=(max(3.1 * columns, 5), 2.6 * rows + 0.9), layout="constrained")
    panels = [picture.add_subplot(rows, columns, at + 1) for at in range(len(titles))]
    for at, (panel, title) in enumerate(zip(panels, titles, strict=True)):
        panel.set_title(title, fontsize=10)
        panel.set_xlabel(x_label if at + columns >= len(panels) else "")
        panel.set_ylabel(y_label if at % columns == 0 else "")
        panel.grid(alpha=0.25)
        panel.spines[["top", "right"]].set_visible(False)
    yield panels
    lines = {str(line.get_label()): line for panel in panels for line in panel.get_legend_handles_labels()[0]}
    picture.legend(lines.values(), lines.keys(), loc="outside upper center", ncols=2 * columns, frameon=False)
    picture.savefig(path, dpi=110)


def draw(panel: Any, name: str, x: Sequence[float], y: Sequence[float], marked: bool = True) -> None:
    colour, marker = STYLES[name]
    width = 2.2 if name == "khi" else 1.2
    panel.plot(
        x, y, color=colour, marker=marker if marked else "", markersize=4, lw=width, label=LABELS[name]
    )


def logarithmic(panel: Any) -> None:
    panel.set_yscale("log")
    low, high = panel.get_ylim()
    panel.yaxis.set_major_locator(LogLocator(subs=(1,) if high / low > 100 else (1, 2, 5)))
    panel.yaxis.set_major_formatter(EngFormatter(sep=""))
    panel.yaxis.set_minor_formatter(NullFormatter())


def throughput(path: Path, cells: Mapping[str, Mapping[str, Curve]], columns: int) -> None:
    """Recall against queries per second: a panel per cell, a line per contender."""
    with grid(path, list(cells), columns, "recall", "queries per second") as panels:
        for panel, curves in zip(panels, cells.values(), strict=True):
            for name, curve in curves.items():
                shown = {
                    point.recall: rate
                    for point, rate in curve.rates.items()
                    if point.recall >= LOWEST_PLOTTED
                }
                if name in STYLES and shown:
                    draw(panel, name, list(shown), list(shown.values()))
            panel.axvline(RECALL, color="#999999", lw=0.8, linestyle=":")
            panel.set_xlim(min(panel.get_xlim()[0], 0.9), 1.005)
            panel.locator_params(axis="x", nbins=5)
            logarithmic(panel)
