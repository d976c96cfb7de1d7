"""Writers among forks, other writers, other users, links and permissions."""

import os
import signal
import subprocess
import sys
import tempfile
import textwrap
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import khi

VECTORS = np.arange(40, dtype=np.float32).reshape(10, 4)
NOBODY = 65534
PRELUDE = """
import os, sys, khi, numpy as np
def rows(first): return np.ones((10, 4)), {"key": range(first, first + 10)}
"""


def rows(first):
    return VECTORS, {"key": range(first, first + 10)}


def command(script):
    return [sys.executable, "-c", PRELUDE + textwrap.dedent(script)]


def mode(path):
    return path.stat().st_mode & 0o777


@pytest.mark.parametrize("write", ["add", "build"])
@pytest.mark.parametrize("child", ["exits at once", "exits after the commit", "carries on"])
def test_a_child_forked_during_a_write_undoes_nothing(path, write, child):
    script = f"""
        gate, opener = os.pipe()
        def batches():
            yield rows(10)
            if os.fork() == 0:
                os.close(opener)
                if {child!r} == "exits after the commit": os.read(gate, 1)
                if {child!r} == "carries on": return
                sys.exit()
            if {child!r} != "exits after the commit": os.wait()
            yield rows(20)
        khi.{write}("out.khi", *rows(0), id="key")
        try:
            khi.{write}("out.khi", batches(), id="key")
        except khi.Error as error:
            sys.exit(print(error))
    """
    done = subprocess.run(command(script), cwd=path.parent, check=True, capture_output=True, text=True)
    assert ("a forked process cannot" in done.stdout) == (child == "carries on")
    assert len(khi.open(path, verify=True)) == (30 if write == "add" else 20)


def test_a_dead_writers_child_does_not_hold_its_lock(path):
    script = """
        def batches():
            yield rows(0)
            if os.fork() == 0:
                print("forked", flush=True)
            sys.stdin.read()
            os._exit(0)
        khi.add("out.khi", batches(), id="key")
    """
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen(command(script), cwd=path.parent, **pipes) as writer:
        writer.stdout.readline()
        with pytest.raises(khi.LockedError):
            khi.add(path, *rows(10), wait=0)
        writer.kill()
        writer.wait()
        assert khi.add(path, *rows(10)).added == 10


def test_threads_take_turns_to_add_to_a_collection_that_none_has_made(path):
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda number: khi.add(path, *rows(10 * number), id="key"), range(40)))
    assert len(khi.open(path, verify=True)) == 400


@pytest.mark.parametrize(
    "change",
    [
        lambda path, wait: khi.add(path, *rows(20), wait=wait),
        lambda path, wait: khi.delete(path, 1, wait=wait),
        lambda path, wait: khi.delete(path, where="key = 1", wait=wait),
        lambda path, wait: khi.compact(path, wait=wait),
    ],
)
def test_a_wait_ends_with_its_time_or_with_ctrl_c(path, change):
    def batches():
        yield rows(10)
        with pytest.raises(khi.LockedError):
            change(path, 0.02)
        with pytest.raises(khi.LockedError, match="this thread"):
            change(path, None)
        with pytest.raises(khi.InputError, match="0 seconds or more"):
            change(path, -1)
        previous = signal.signal(signal.SIGALRM, signal.default_int_handler)
        with pytest.raises(KeyboardInterrupt):
            signal.setitimer(signal.ITIMER_REAL, 0.1)
            change(path, float("inf"))
        signal.signal(signal.SIGALRM, previous)

    khi.add(path, *rows(0), id="key")
    assert len(khi.add(path, batches()).index) == 20


def test_an_empty_first_add_settles_the_schema(path):
    khi.add(path, np.zeros((0, 4)), {"key": np.array([], "i8")}, id="key", metric="cosine")
    schema = khi.add(path, VECTORS + 1, {"key": range(1, 11)}).index.schema
    assert (schema.id, schema.metric) == ("key", "cosine")


@pytest.mark.parametrize("blank", ["", " \n", {}, None])
def test_a_filter_without_a_condition_deletes_nothing(path, blank):
    index = khi.add(path, VECTORS).index
    with pytest.raises(khi.InputError, match="the filter is empty"):
        khi.delete(path, where=index.filter(blank))
    assert khi.delete(path, where=index.filter("true")).removed == 10


def test_a_column_is_found_by_the_same_rule_in_any_table(path):
    index = khi.build(path, {"Embedding": VECTORS, "Key": range(10)}, vector="embedding", id="key")
    assert (index.schema.id, index.count("KEY < 3")) == ("Key", 3)


@pytest.mark.parametrize("write", [khi.add, khi.build])
def test_missing_folders_are_made_and_go_again_after_a_failure(tmp_path, write):
    path = tmp_path / "a" / "b" / "out"
    with pytest.raises(khi.InputError, match="repeated"):
        write(path, VECTORS, {"key": [1] * 10}, id="key")
    assert not list(tmp_path.iterdir())
    write(path, VECTORS)
    assert len(khi.open(path)) == 10


@pytest.mark.parametrize("write", [khi.add, khi.build])
def test_a_url_is_not_taken_for_missing_folders(tmp_path, monkeypatch, write):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(khi.InputError, match="s3:// starts a URL"):
        write("s3://bucket/papers", VECTORS)
    assert not list(tmp_path.iterdir())


def test_a_fresh_volume_counts_as_empty(tmp_path):
    (tmp_path / "lost+found").mkdir()
    assert khi.add(tmp_path, VECTORS).added == 10
    assert (tmp_path / "lost+found").is_dir()


def test_a_rebuild_through_a_link_replaces_its_target_and_keeps_mode_and_owner(path):
    link = path.with_name("link")
    link.symlink_to(path.name)
    khi.build(link, VECTORS[:3])
    owner = NOBODY if os.geteuid() == 0 else os.geteuid()
    os.chown(path, owner, -1)
    path.chmod(0o600)
    khi.build(link, VECTORS)
    assert (link.is_symlink(), len(khi.open(path)), mode(path), path.stat().st_uid) == (
        True,
        10,
        0o600,
        owner,
    )


@pytest.mark.parametrize(("pattern", "wanted"), [("*", 0o660), ("manifest", 0o600), ("*.khi", 0o600)])
def test_new_files_follow_the_collections_mode(path, pattern, wanted):
    khi.add(path, *rows(0), id="key")
    for file in path.glob(pattern):
        file.chmod(wanted)
    khi.add(path, *rows(10))
    khi.delete(path, 3)
    assert [mode(file) for file in path.iterdir()] == [wanted] * 3


@pytest.mark.parametrize("lock_mode", [0o444, 0o000])
def test_an_unlisted_parent_and_another_users_lock_file_do_not_matter(lock_mode):
    script = f"""
        if os.geteuid() == 0:
            khi.add("warm-up", *rows(0))  # Imports what the other user may not read.
            os.setuid({NOBODY})
        khi.add("parent/shared", *rows(0), id="key")
        khi.add("parent/new", *rows(0), id="key")
    """
    with tempfile.TemporaryDirectory() as name:
        parent = Path(name, "parent")
        (parent / "shared").mkdir(parents=True)
        (parent / "shared/job-7").mkdir()
        for left in ["shared/.manifest.lock", "shared/job-7/part"]:
            (parent / left).touch(lock_mode)
        for folder, bits in [(Path(name), 0o755), (parent / "shared", 0o777), (parent, 0o333)]:
            folder.chmod(bits)
        subprocess.run(command(script), cwd=name, check=True)
        assert [len(khi.open(parent / each)) for each in ["shared", "new"]] == [10, 10]
