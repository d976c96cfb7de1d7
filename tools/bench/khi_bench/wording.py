"""Workloads and filter sets in words, for readers who do not know their names."""

from __future__ import annotations

from .workload import FILTER_SET_NAME

_WORKLOADS = {"sift": "SIFT descriptors", "gcide": "Text embeddings"}


def workload(name: str) -> str:
    return _WORKLOADS.get(name, name)


def filter_set(name: str, verb: str = "") -> str:
    """The share of the rows that match, with the number of ranges if that is not one for each attribute."""
    parts = FILTER_SET_NAME.fullmatch(name)
    if not parts:
        return name
    share, ranges = parts.groups()
    if not share:
        return "no filter"
    return f"1/{share}{verb}" + (f", {ranges} range{'s' * (ranges != '1')}" if ranges else "")


def panel(name: str) -> str:
    """A filter set, as the title of a plot."""
    return filter_set(name, " of the rows match").capitalize()
