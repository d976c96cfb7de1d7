"""Our own targets for speed and memory. A command ends with its verdicts, which are never published."""

from __future__ import annotations

from dataclasses import dataclass, field

from .report import table, times


@dataclass
class Targets:
    rows: list[list[str]] = field(default_factory=list)

    def require(self, what: str, target: str, measured: str, is_met: bool) -> str:
        """Records a verdict, and returns what was measured, for the published table."""
        self.rows.append([what, target, measured, "met" if is_met else "**missed**"])
        return measured

    def at_least(self, what: str, value: float | None, bound: float) -> str:
        return self.require(what, f"at least {bound}×", times(value), value is not None and value >= bound)

    def at_most(self, what: str, value: float | None, bound: float) -> str:
        return self.require(what, f"at most {bound}×", times(value), value is not None and value <= bound)

    def table(self) -> str:
        return table(["", "target", "measured", "verdict"], self.rows, text_columns=4)
