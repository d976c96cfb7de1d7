"""Processes change one collection while they are killed, paused, forked and robbed of their lock files.

Each owns some keys, and notes in a journal what it is about to do and how that ended. After each round the
collection has to hold exactly what the journals say. `KHI_MODEL_SECONDS` and `KHI_MODEL_SEED` make a longer
or another run. The seed fixes every choice, but not the system's timing.
"""

import collections
import contextlib
import json
import os
import random
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np

import khi

WRITERS, KEYS_EACH = 3, 150


def test_no_acknowledged_commit_is_lost(tmp_path):
    # In a process of its own, which has no threads and so can fork safely.
    done = subprocess.run([sys.executable, __file__], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    print(done.stdout)


def add(rng, keys, version):
    def batches():
        yield np.array([[key, version] for key in keys]), {"key": keys, "version": [version] * len(keys)}
        if rng.random() < 0.2 and os.fork() == 0:
            time.sleep(rng.random() / 10)
            raise SystemExit  # Unwinds through the add, as the end of a child does.

    khi.add("rows", batches(), id="key", threads=1, wait=rng.choice([0, 5]))


def write(rng, number, journal):
    """Runs until it is killed."""
    own = range(number * KEYS_EACH, (number + 1) * KEYS_EACH)
    while True:
        kind = rng.choices(["add", "delete", "delete where", "compact"], [5, 2, 1, 1])[0]
        keys = [] if kind == "compact" else rng.sample(own, rng.choice([1, 5, 100]))
        version = rng.randrange(1 << 20) if kind == "add" else None
        os.write(journal, (json.dumps([keys, version]) + "\n").encode())
        try:
            if kind == "add":
                add(rng, keys, version)
            elif kind == "compact":
                khi.compact("rows", threads=1, wait=5)
            else:
                khi.delete("rows", **{"ids": keys} if kind == "delete" else {"where": {"key": keys}}, wait=5)
            ending = "committed"
        except khi.LockedError as error:
            ending = "displaced" if "taken over" in str(error) else "locked out"
        os.write(journal, (json.dumps(ending) + "\n").encode())


def start_writer(seed, number):
    journal = os.open(f"journal-{number}", os.O_WRONLY | os.O_CREAT | os.O_TRUNC)
    if (process := os.fork()) == 0:
        try:
            write(random.Random(seed), number, journal)
        except Exception as error:
            os.write(journal, (json.dumps(f"unexpected {error!r}") + "\n").encode())
        finally:
            os._exit(0)
    os.close(journal)
    return process


def disturb(rng, writers):
    for _ in range(rng.randrange(2, 12)):
        time.sleep(rng.choice([0.002, 0.02, 0.1]) * rng.random())
        os.kill(rng.choice(writers), rng.choice([signal.SIGSTOP, signal.SIGCONT, signal.SIGCONT]))
        if rng.random() < 0.7:
            for lock in Path("rows").glob(".*.lock"):
                with contextlib.suppress(FileNotFoundError):
                    lock.unlink()
    for writer in writers:
        os.kill(writer, signal.SIGKILL)
        os.waitpid(writer, 0)


def changed(versions, keys, version):
    return {key: held for key, held in (versions | dict.fromkeys(keys, version)).items() if held is not None}


def check(index, number, versions, endings):
    """Replays one writer's journal over the `versions` of its keys, and returns those that are stored."""
    pending = None
    for entry in map(json.loads, Path(f"journal-{number}").read_text().split("\n")[:-1]):
        if isinstance(entry, str):
            assert not entry.startswith("unexpected"), entry
            endings[entry] += 1
            versions = changed(versions, *pending) if entry == "committed" else versions
        pending = None if isinstance(entry, str) else entry
    hits = index.search(
        [0, 0], KEYS_EACH + 1, where={"key": (number * KEYS_EACH, (number + 1) * KEYS_EACH - 1)}
    )
    stored = {hit.id: hit.attributes["version"] for hit in hits}
    assert len(stored) == len(hits)
    # The change that a kill cut short is there as a whole, or not at all.
    assert stored == versions or (pending and stored == changed(versions, *pending)), f"writer {number}"
    return stored


def main(seconds, seed):
    rng, endings, end = random.Random(seed), collections.Counter(), time.monotonic() + seconds
    khi.add("rows", np.zeros((0, 2)), dict.fromkeys(["key", "version"], np.array([], "i8")), id="key")
    versions = [{} for _ in range(WRITERS)]
    while time.monotonic() < end or not (endings["committed"] and endings["displaced"]):
        endings["rounds"] += 1
        assert endings["committed"] or endings["rounds"] < 500, "no writer gets anywhere"
        disturb(rng, [start_writer(rng.random(), number) for number in range(WRITERS)])
        index = khi.open("rows", verify=True)
        versions = [check(index, number, own, endings) for number, own in enumerate(versions)]
    khi.compact("rows", wait=5)
    assert len(os.listdir("rows")) == (2 if any(versions) else 1), os.listdir("rows")
    print(dict(endings))


if __name__ == "__main__":
    main(float(os.environ.get("KHI_MODEL_SECONDS", 4)), int(os.environ.get("KHI_MODEL_SEED", 0)))
