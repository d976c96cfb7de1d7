"""A MinIO server on this machine, behind a proxy that delays every request as a distant one would."""

from __future__ import annotations

import asyncio
import os
import secrets
import shutil
import socket
import subprocess
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from pyarrow import fs

from .errors import BenchError

NAME = "bench"
REGION = "us-east-1"
HOST = "127.0.0.1"


class Proxy:
    """It holds back what a client sends, and counts the requests and the bytes of the answers."""

    def __init__(self, server_port: int, delay: float) -> None:
        self.server_port, self.delay, self.requests, self.bytes = server_port, delay, 0, 0
        self._loop = asyncio.new_event_loop()
        self._server = self._loop.run_until_complete(asyncio.start_server(self._serve, HOST, 0, backlog=512))
        self.url = f"http://{HOST}:{self._server.sockets[0].getsockname()[1]}"
        threading.Thread(target=self._loop.run_forever, daemon=True).start()

    def close(self) -> None:
        self._loop.call_soon_threadsafe(self._server.close)

    async def _serve(self, from_client: asyncio.StreamReader, to_client: asyncio.StreamWriter) -> None:
        from_server, to_server = await asyncio.open_connection(HOST, self.server_port)
        await asyncio.gather(
            self._copy(from_client, to_server, True), self._copy(from_server, to_client, False)
        )

    async def _copy(self, source: asyncio.StreamReader, sink: asyncio.StreamWriter, asks: bool) -> None:
        with closing(sink), suppress(ConnectionError):
            while chunk := await source.read(1 << 20):
                if asks:
                    self.requests += chunk.count(b" HTTP/1.1\r\n")
                    await asyncio.sleep(self.delay)
                else:
                    self.bytes += len(chunk)
                sink.write(chunk)
                await sink.drain()


@dataclass(frozen=True)
class Bucket:
    proxy: Proxy
    secret: str
    files: fs.S3FileSystem

    @property
    def variables(self) -> dict[str, str]:
        """What a client needs to reach it through the proxy."""
        keys = {"AWS_ACCESS_KEY_ID": NAME, "AWS_SECRET_ACCESS_KEY": self.secret, "AWS_SESSION_TOKEN": ""}
        return {**keys, "AWS_REGION": REGION, "AWS_ENDPOINT_URL_S3": self.proxy.url}

    def upload(self, path: Path) -> str:
        """Copies a file or a folder, and returns its URL."""
        for file in [file for file in path.rglob("*") if file.is_file()] if path.is_dir() else [path]:
            key = f"{NAME}/{file.relative_to(path.parent)}"
            with file.open("rb") as source, self.files.open_output_stream(key) as sink:
                shutil.copyfileobj(source, sink, 8 << 20)
        return f"s3://{NAME}/{path.name}"


@contextmanager
def serving(parent: Path, delay: float) -> Iterator[Bucket]:
    """An empty bucket, whose objects lie in a temporary folder of `parent`."""
    if not shutil.which("minio"):
        raise BenchError("this needs `minio` on the PATH, such as conda-forge's minio-server")
    with socket.create_server((HOST, 0)) as probe:
        port, secret = probe.getsockname()[1], secrets.token_hex(16)
    # Else Amazon's library asks the network which cloud it runs in.
    os.environ["AWS_EC2_METADATA_DISABLED"] = "true"
    settings = {"ROOT_USER": NAME, "ROOT_PASSWORD": secret, "UPDATE": "off", "BROWSER": "off"}
    environment = os.environ | {f"MINIO_{name}": value for name, value in settings.items()}
    with tempfile.TemporaryDirectory(dir=parent) as folder:
        command = [
            "minio",
            "server",
            "--quiet",
            "--address",
            f"{HOST}:{port}",
            "--certs-dir",
            f"{folder}/certs",
        ]
        with subprocess.Popen(
            [*command, f"{folder}/data"], env=environment, stdout=subprocess.DEVNULL
        ) as server:
            try:
                with closing(Proxy(port, delay)) as proxy:
                    yield Bucket(proxy, secret, _new_bucket(port, secret))
            finally:
                server.terminate()


def _new_bucket(port: int, secret: str) -> fs.S3FileSystem:
    place = {"endpoint_override": f"http://{HOST}:{port}", "region": REGION}
    files = fs.S3FileSystem(access_key=NAME, secret_key=secret, allow_bucket_creation=True, **place)
    for _ in range(60):
        with suppress(OSError):
            files.create_dir(NAME)
            return files
        time.sleep(0.5)
    raise BenchError("minio does not answer")
