"""The `khi` and `khi-inspect` commands, which the wheel installs."""

import signal
import sys
from collections.abc import Callable

from khi import _native


def khi() -> int:
    return _run(_native.run_khi, "khi")


def inspect() -> int:
    return _run(_native.run_inspect, "khi-inspect")


def _run(command: Callable[[list[str]], int], name: str) -> int:
    # Python's handler would only take note of Ctrl-C until the command is over.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    return command([name, *sys.argv[1:]])
