"""Runs a command and prints its peak resident memory in bytes, mapped pages included.

A script of its own, because Linux counts the memory of the process that starts a program in that program's
peak. A bare interpreter is a few MiB; the benchmark's driver may be gigabytes.
"""

import os
import sys

if __name__ == "__main__":
    output_to_stderr = [(os.POSIX_SPAWN_DUP2, 2, 1)]
    child = os.posix_spawn(sys.argv[1], sys.argv[1:], os.environ, file_actions=output_to_stderr)
    _, status, usage = os.wait4(child, 0)
    print(usage.ru_maxrss * 1024)
    sys.exit(status != 0)
