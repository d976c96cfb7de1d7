"""Ordinary calls that must neither lose rows nor let them out."""

import os
import signal
import struct
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from conftest import files, run_python

import khi

LIST, DEFAULT_LIST = "system.posix_acl_access", "system.posix_acl_default"
OWNER, GUEST, MEMBER, STRANGER, TEAM = 4001, 4002, 4003, 4004, 4100
as_root = pytest.mark.skipif(sys.platform != "linux" or os.geteuid() != 0, reason="it acts as other users")


@pytest.fixture
def shop(path):
    tags = [["x"], ["y"], [], ["x", "z"]]
    return khi.add(
        path, np.eye(4), {"key": range(4), "tenant": ["a", "b", "b", None], "tags": tags}, id="key"
    ).index


@pytest.mark.parametrize(
    "where",
    [
        {"tenant": (None, None)},
        {"$or": [{"tenant": "a"}, {}]},
        {"tenant": {"$nin": []}},
        {"key": {"$ne": None}},
        {"$not": {"$or": []}},
        "1 = 1",
    ],
)
def test_only_true_deletes_every_row(shop, where):
    with pytest.raises(khi.FilterError, match="every row"):
        khi.delete(shop.path, where=where)
    assert khi.delete(shop.path, where="key >= 0").removed == 4


def test_a_table_is_not_taken_for_its_labels(shop):
    for slip in [
        lambda: khi.delete(shop.path, pd.DataFrame([2, 3])),
        lambda: khi.delete(shop.path, where={"key": pd.DataFrame([2, 3])}),
        lambda: khi.delete(shop.path, {0: "a"}),
        lambda: khi.delete(shop.path, bytearray(b"\0")),
    ]:
        with pytest.raises((khi.InputError, TypeError)):
            slip()
    assert khi.delete(shop.path, pd.DataFrame([2, 3])[0]).index.count("key < 2") == 2


def test_a_users_value_cannot_widen_a_tenants_filter(shop):
    assert [shop.count({"tags": {"$contains_any": items}}) for items in ([], ["y", "z"])] == [0, 2]
    for value in {"$ne": ""}, ["a", "b"], ("", "z"), {"a", "b"}, np.array(["a", "b"]):
        for condition in {"$eq": value}, {"$in": [value]}:
            with pytest.raises(khi.FilterError):
                shop.count({"tenant": condition})
    for condition in {"$contains": []}, {"$contains_any": "x"}, {"$contains_any": {"$ne": ""}}:
        with pytest.raises(khi.FilterError):
            shop.count({"tags": condition})


def test_ctrl_c_ends_a_long_count(path):
    """Python would run the handler only once, after a count that did not listen."""
    texts = [f"{row:0200}" for row in range(30_000)]
    index = khi.build(path, np.zeros((len(texts), 1)), {"text": texts}, ef_build=1, degree=4)
    where, calls = index.filter(" or ".join(f"text like '%x{n}_y%'" for n in range(60))), []

    def interrupt_at_the_second_call(*_):
        calls.append(None)
        signal.setitimer(signal.ITIMER_REAL, 0.01 if len(calls) == 1 else 0)
        if len(calls) == 2:
            raise KeyboardInterrupt

    previous = signal.signal(signal.SIGALRM, interrupt_at_the_second_call)
    try:
        signal.setitimer(signal.ITIMER_REAL, 0.01)
        with pytest.raises(KeyboardInterrupt):
            index.count(where)
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, previous)


def command(*arguments, **options):
    return subprocess.run(
        [sys.executable, "-m", "khi", *map(str, arguments)], capture_output=True, text=True, **options
    )


def report(*arguments):
    return khi._native.run_inspect(["khi-inspect", "report", *map(str, arguments)])


def test_no_output_replaces_a_file_of_a_collection(shop, tmp_path):
    khi.delete(shop.path, 0)
    before, single = files(shop.path), khi.build(tmp_path / "single.khi", np.eye(2)).path
    (link := tmp_path / "link").symlink_to(shop.path / "segment-0.khi")
    for output in [*shop.path.iterdir(), shop.path / "segment-7.khi", link]:
        with pytest.raises(khi.InputError, match="file of a collection"):
            khi.build(output, np.eye(2))
        assert report(single, "-o", output) == 1
    (other := tmp_path / "other.parquet").write_bytes(single.read_bytes())
    assert "an index" in command("export", single, "-o", other).stderr
    assert (files(shop.path), len(khi.open(other))) == (before, 2)


def access_list(guest, group, others):
    """Beside the owner, it gives these rights to GUEST, the file's group and all others."""
    entries = [(1, 7, -1), (2, guest, GUEST), (4, group, -1), (0x10, 5, -1), (0x20, others, -1)]
    return struct.pack("<I", 2) + b"".join(struct.pack("<HHi", *entry) for entry in entries)


def readers(path):
    """Those of the three users for whom the system opens the file."""
    groups = {GUEST: GUEST, MEMBER: TEAM, STRANGER: OWNER}
    cat = {"extra_groups": [], "capture_output": True}
    return {
        user
        for user, group in groups.items()
        if not subprocess.run(["cat", path], user=user, group=group, **cat).returncode
    }


@pytest.fixture
def public():
    with tempfile.TemporaryDirectory() as name:
        os.chmod(name, 0o777)
        yield Path(name)


@as_root
@pytest.mark.parametrize(("rights", "expected"), [((4, 0, 0), {GUEST}), ((0, 4, 4), {MEMBER, STRANGER})])
def test_new_files_keep_the_access_list(public, rights, expected):
    file, folder = khi.build(public / "a.khi", np.eye(3)).path, khi.add(public / "rows", np.eye(3)).index.path
    for old in file, folder / "segment-0.khi":
        os.chown(old, OWNER, TEAM)
        os.setxattr(old, LIST, access_list(*rights))
    khi.build(file, np.eye(3))
    khi.add(folder, np.eye(3))
    assert (
        command("export", folder, "-o", public / "a.parquet").returncode
        == report(file, "-o", public / "a.html")
        == 0
    )
    assert os.getxattr(file, LIST) == access_list(*rights)
    for new in file, *folder.iterdir(), public / "a.parquet", public / "a.html":
        assert readers(new) == expected, new


@as_root
def test_a_folders_default_list_lets_nobody_in(public):
    file = khi.build(public / "a.khi", np.eye(3)).path
    os.chown(file, 0, TEAM)
    file.chmod(0o640)
    os.setxattr(public, DEFAULT_LIST, access_list(4, 4, 4))
    assert readers(khi.build(file, np.eye(3)).path) == {MEMBER}


@as_root
@pytest.mark.parametrize("mode", [0o640, 0o604])
def test_a_group_that_cannot_be_kept_hands_nothing_on(public, mode):
    file = khi.build(public / "a.khi", np.eye(3)).path
    os.chown(file, OWNER, TEAM)
    file.chmod(mode)
    before = readers(file)
    become = f"os.setgroups([]); os.setgid({OWNER}); os.setuid({OWNER})"
    run_python(
        "-c", f"import os, khi; khi.build('b.khi', [[1]]); {become}; khi.build('a.khi', [[1]])", cwd=public
    )
    assert len(khi.open(file)) == 1 and readers(file) <= before


@as_root
def test_an_export_heeds_the_folder_of_its_index_and_the_umask(public):
    folder = khi.add(public / "rows", np.eye(3)).index.path
    for name, mode, umask, expected in [
        ("a", 0o755, 0o022, 3),
        ("b", 0o700, 0o022, 0),
        ("c", 0o755, 0o077, 0),
    ]:
        folder.chmod(mode)
        command("export", folder, "-o", public / name, umask=umask, check=True)
        assert len(readers(public / name)) == expected
