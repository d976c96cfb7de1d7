"""A file that shrinks under its map kills no process, and other bus errors go where they went before."""

import signal
import subprocess
import sys

import pytest

PROGRAM = """
import faulthandler, mmap, os, signal, khi, numpy
{before}
index = khi.build("a.khi", numpy.random.default_rng(0).random((3000, 16)))
{after}
os.truncate("a.khi", 8192)
try:
    index.search(numpy.ones(16))
except khi.CorruptError as error:
    print("refused", error, flush=True)
"""
FOREIGN_FAULT = """
with open("other", "w+b") as file:
    file.truncate(8192)
    other = mmap.mmap(file.fileno(), 0)
    file.truncate(0)
    other[5000]
"""


def run(folder, before="", after="", last=""):
    program = PROGRAM.format(before=before, after=after) + last
    done = subprocess.run(
        [sys.executable, "-c", program], cwd=folder, capture_output=True, text=True, timeout=60
    )
    assert done.stdout.startswith("refused") and "a.khi" in done.stdout, done.stderr
    return done


@pytest.mark.parametrize("when", ["before", "after"])
def test_beside_the_faulthandler(tmp_path, when):
    assert run(tmp_path, **{when: "faulthandler.enable()"}).returncode == 0


@pytest.mark.parametrize("before", ["", "faulthandler.enable()"])
@pytest.mark.parametrize("last", [FOREIGN_FAULT, "signal.raise_signal(signal.SIGBUS)"])
def test_any_other_bus_error_still_ends_the_process(tmp_path, before, last):
    done = run(tmp_path, before, last=last)
    assert done.returncode == -signal.SIGBUS
    assert ("Fatal Python error: Bus error" in done.stderr) == bool(before)


def test_an_earlier_handler_gets_its_signals(tmp_path):
    handler = "signal.signal(signal.SIGBUS, lambda *_: print('handled'))"
    assert "handled" in run(tmp_path, handler, last="os.kill(os.getpid(), signal.SIGBUS)").stdout
