"""An interface as lines of facts, and the ways in which a later one breaks programs written for it.

A line is `SUBJECT: FACT`. A later interface may add facts, except that it may not require more of a caller.
"""

from collections import defaultdict

REQUIRES = ": requires "


def requirement(subject: str, alternatives: list[str]) -> str:
    """The fact that a caller must give one of these."""
    return f"{subject}{REQUIRES}{' or '.join(alternatives)}"


def breaks(released: list[str], current: list[str]) -> list[str]:
    """A line for each released fact that no longer holds, and for each new requirement."""
    lost = [fact for fact in released if fact not in current and REQUIRES not in fact]
    subjects, required = {fact.partition(": ")[0] for fact in released}, _requirements(released)
    added = [
        requirement(subject, sorted(alternatives))
        for subject, each in _requirements(current).items()
        for alternatives in each
        if subject in subjects and not any(old <= alternatives for old in required[subject])
    ]
    return [f"no longer true: {fact}" for fact in lost] + [f"new: {fact}" for fact in added]


def _requirements(facts: list[str]) -> dict[str, list[set[str]]]:
    found = defaultdict(list)
    for subject, _, alternatives in (fact.partition(REQUIRES) for fact in facts if REQUIRES in fact):
        found[subject].append(set(alternatives.split(" or ")))
    return found
