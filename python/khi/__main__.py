"""`python -m khi` is the `khi` command, for when the environment's scripts are not on the PATH."""

import sys

from khi._commands import khi

if __name__ == "__main__":
    sys.exit(khi())
