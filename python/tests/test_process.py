"""Living with the rest of a program: threads, Ctrl-C, progress, pickles, forks and shared pages."""

import contextlib
import mmap
import multiprocessing
import os
import pickle
import pty
import re
import signal
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import pytest
from conftest import Papers
from jupyter_client.manager import start_new_kernel

import khi

# It fits a line, so that it can be typed into a terminal or a notebook.
BUILD = "import khi, numpy; index = khi.build({!r}, numpy.random.default_rng(0).random((3000, 16)))"


@pytest.mark.parametrize("work", ["build", "search", "search_like", "search_batch", "count", "verify"])
def test_the_gil_is_released(work, index, papers, path):
    query, vectors = papers.queries[0], papers.vectors[:200]
    call = {
        "build": lambda: khi.build(path, vectors),
        "search": lambda: index.search(query, plan="exact"),
        "search_like": lambda: index.search_like(0, plan="exact"),
        "search_batch": lambda: index.search_batch(papers.queries, threads=1),
        "count": lambda: index.count("score < 0.5"),
        "verify": index.verify,
    }[work]
    call()  # The first call imports modules, which releases the GIL too.
    go, ran, interval = threading.Event(), threading.Event(), sys.getswitchinterval()
    other = threading.Thread(target=lambda: go.wait() and ran.set())
    # With this interval, the other thread can run only if this one gives up the GIL by itself.
    sys.setswitchinterval(1_000)
    try:
        other.start()
        go.set()
        has_run = any(call() is NotImplemented or ran.is_set() for _ in range(100_000))
    finally:
        sys.setswitchinterval(interval)
        other.join()
    assert has_run


@pytest.mark.parametrize("write", [khi.build, khi.add])
@pytest.mark.parametrize("phase", ["reading", "linking"])
def test_ctrl_c_stops_a_build_and_cleans_up(write, phase, path):
    papers, seen = Papers(200_000, 32), []

    def batches():
        yield papers.vectors, {"year": papers.year}
        if phase == "reading":
            signal.raise_signal(signal.SIGINT)

    def watch(progress):
        seen.append(progress)
        if progress.phase == phase == "linking" and not sender.ident:
            sender.start()

    # Sent from another thread while the build runs, so that only the build's own checks can notice it.
    sender = threading.Timer(0.01, os.kill, (os.getpid(), signal.SIGINT))
    with pytest.raises(KeyboardInterrupt):
        write(path, batches(), progress=watch)
    assert seen[-1].fraction < 0.5
    assert not list(path.parent.iterdir())


def test_ctrl_c_stops_a_batch_of_searches(index):
    queries = np.ones((200_000, 16), np.float32)
    queries[-1] = np.nan  # A batch that ran to its end would raise InputError.
    threading.Timer(0.3, os.kill, (os.getpid(), signal.SIGINT)).start()
    with pytest.raises(KeyboardInterrupt) as raised:
        index.search_batch(queries, 500, plan="exact", threads=1)
    assert raised.value.__context__ is None


def test_a_progress_function_runs_on_the_callers_thread_and_can_cancel(papers, path):
    with pytest.raises(ZeroDivisionError):
        khi.build(path, papers.vectors, progress=lambda _: 1 / 0)
    assert not list(path.parent.iterdir())
    seen = []
    khi.build(path, papers.vectors, progress=lambda progress: seen.append((threading.get_ident(), progress)))
    fractions = [progress.fraction for _, progress in seen]
    assert fractions == sorted(fractions)
    assert seen[-1][1] == khi.Progress("syncing", None, len(papers.vectors), 1.0)
    assert {thread for thread, _ in seen} == {threading.get_ident()}


def test_progress_shows_in_a_terminal_and_not_in_a_pipe(path):
    command = [sys.executable, "-c", BUILD.format(str(path))]
    screen, terminal = pty.openpty()
    with subprocess.Popen(command, stderr=terminal):
        os.close(terminal)
        shown = b""
        with contextlib.suppress(OSError):  # How Linux reports the end.
            while chunk := os.read(screen, 4096):
                shown += chunk
    os.close(screen)
    assert b"% reading" in shown
    assert shown.endswith(b" \r")
    piped = subprocess.run(command, capture_output=True, check=True)
    assert piped.stdout + piped.stderr == b""


def test_progress_shows_in_a_notebook(path, monkeypatch):
    monkeypatch.setenv("IPYTHONDIR", str(path.parent))
    manager, client = start_new_kernel(startup_timeout=300)
    messages = []
    try:
        client.execute_interactive(BUILD.format(str(path)), output_hook=messages.append, timeout=300)
    finally:
        client.stop_channels()
        manager.shutdown_kernel(now=True)
    assert "% reading" in "".join(message["content"].get("text", "") for message in messages)


def test_a_second_writer_is_locked_out(papers, path):
    def batches():
        yield papers.vectors[:9]
        with pytest.raises(khi.LockedError, match="another writer"):
            khi.build(path, papers.vectors[:5])

    assert len(khi.build(path, batches())) == 9


def test_an_index_pickles_as_its_path(index, papers, monkeypatch):
    monkeypatch.chdir(index.path.parent)
    pickled = pickle.dumps(khi.open(index.path.name))
    monkeypatch.chdir("/")
    assert len(pickled) < len(str(index.path)) + 100
    assert list(pickle.loads(pickled).search(papers.queries[0])) == list(index.search(papers.queries[0]))


def test_an_index_is_a_context_manager(papers, path):
    def is_mapped():
        with open("/proc/self/maps") as maps:
            return str(path) in maps.read()

    with khi.build(path, papers.vectors[:50]) as index:
        hits = index.search(papers.vectors[3], 1)
    with pytest.raises(ValueError, match="closed"):
        index.search(papers.vectors[3])
    assert (hits[0].id, is_mapped()) == (3, True)
    del hits
    assert not is_mapped()


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_a_forked_child_searches_and_builds_after_its_parent_did(index, papers, path):
    def work():
        found = index.search_batch(papers.queries, where="year > 2000", threads=2)
        khi.build(path, papers.vectors, papers.columns, threads=2)
        return [list(hits) for hits in found]

    expected, context = work(), multiprocessing.get_context("fork")
    receiver, sender = context.Pipe(duplex=False)
    child = context.Process(target=lambda: sender.send(work()), daemon=True)
    child.start()
    sender.close()
    assert receiver.poll(120)
    assert receiver.recv() == expected
    child.join()


def hold_every_vector(path, barrier):
    with khi.open(path) as index:
        index.search(np.zeros(384), plan="exact")
        barrier.wait()
        barrier.wait()


def test_processes_share_the_pages_of_a_file(tmp_path):
    path, spawn = tmp_path / "shared.khi", multiprocessing.get_context("spawn")
    khi.build(path, np.random.default_rng(0).random((3000, 384))).close()
    barrier = spawn.Barrier(5, timeout=120)
    children = [spawn.Process(target=hold_every_vector, args=(path, barrier)) for _ in range(4)]
    for child in children:
        child.start()
    barrier.wait()
    maps = [Path(f"/proc/{child.pid}/smaps").read_text().split(f"{path}\n")[1:] for child in children]
    barrier.wait()
    accounts = "".join(part.partition("VmFlags")[0] for own in maps for part in own)

    def total(name):
        return 1024 * sum(map(int, re.findall(rf"^{name}: +(\d+)", accounts, re.MULTILINE)))

    assert total("Pss") - mmap.PAGESIZE < path.stat().st_size < total("Rss") / 2
    assert total("Anonymous") == 0
