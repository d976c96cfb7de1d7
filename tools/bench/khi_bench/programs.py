"""The project's Rust programs: compiled on first use, and the runner's protocol."""

from __future__ import annotations

import importlib
import json
import os
import subprocess
from collections.abc import Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any

from .errors import BenchError

REPOSITORY = Path(__file__).resolve().parents[3]


@cache
def program(package: str, name: str, variable: str) -> Path:
    """The release build of a binary, unless the environment variable names another file."""
    if given := os.environ.get(variable):
        if not Path(given).is_file():
            raise BenchError(f"{variable} names {given}, which is not a file")
        return Path(given)
    command = ["cargo", "build", "--release", "-p", package, "--bin", name]
    command.append("--message-format=json-render-diagnostics")
    built = subprocess.run(command, cwd=REPOSITORY, stdout=subprocess.PIPE, text=True, check=False)
    if built.returncode:
        raise BenchError(f"{package} does not compile")
    messages = map(json.loads, built.stdout.splitlines())
    return next(Path(message["executable"]) for message in messages if message.get("executable"))


def runner_program() -> Path:
    return program("khi-bench", "khi-bench", "KHI_BENCH_RUNNER")


def khi_program() -> Path:
    return program("khi-cli", "khi", "KHI_BENCH_CLI")


def bytes_read_from_disk(process: int) -> int:
    counters = Path(f"/proc/{process}/io").read_text().splitlines()
    return int(dict(line.split(": ") for line in counters)["read_bytes"])


class Runner:
    """A process that answers lines of JSON. By default `khi-bench`, whose `main.rs` lists the requests."""

    def __init__(
        self, environment: Mapping[str, str] | None = None, command: Sequence[str | Path] = ()
    ) -> None:
        self._process = subprocess.Popen(
            command or [runner_program()],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
            env={**os.environ, **(environment or {})},
        )

    def __enter__(self) -> Runner:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def call(self, request: str, **fields: Any) -> Any:
        assert self._process.stdin and self._process.stdout
        print(json.dumps({request: fields}, default=os.fspath), file=self._process.stdin, flush=True)
        line = self._process.stdout.readline()
        if not line:
            raise BenchError(f"the runner ended with status {self._process.wait()} during {request}")
        reply = json.loads(line)
        if "error" in reply:
            raise BenchError(reply["error"])
        return reply["ok"]

    def bytes_read_from_disk(self) -> int:
        return bytes_read_from_disk(self._process.pid)

    def close(self) -> None:
        self._process.communicate()


def package() -> Any:
    """khi's Python package, which most commands do not need."""
    try:
        return importlib.import_module("khi")
    except ImportError:
        raise BenchError(
            "install khi into the benchmark's environment: tools/bench/.venv/bin/pip install ."
        ) from None
