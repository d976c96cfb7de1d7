"""Servers on loopback for the tests of remote indexes: one that injects faults, nginx and MinIO."""

import contextlib
import dataclasses
import os
import re
import shutil
import socket
import subprocess
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pytest

HOST = "127.0.0.1"


@dataclasses.dataclass
class Exchange:
    """A request with its right answer, which a fault may change."""

    target: str
    asked: dict
    start: int
    status: int
    headers: dict
    body: bytes
    came: float = dataclasses.field(default_factory=time.monotonic)

    def refuse(self, status, body=b"", **headers):
        self.status, self.body, self.headers = status, body, {"Content-Length": len(body), **headers}


class Server(ThreadingHTTPServer):
    daemon_threads, request_queue_size = True, 512

    def __init__(self, folder):
        super().__init__((HOST, 0), Handler)
        self.folder, self.log, self.fault = folder, [], lambda exchange: None

    def url(self, name):
        return f"http://{HOST}:{self.server_port}/{name}"

    def handle_error(self, *_):
        """Clients hang up on faults."""

    def rounds(self, action, delay=0.25):
        """How often `action` waits for answers."""
        self.log, self.fault = [], lambda _: time.sleep(delay)
        action()
        starts = sorted(exchange.came for exchange in self.log)
        firsts = starts[:1]
        for start in starts:
            if start >= firsts[-1] + delay:
                firsts.append(start)
        return len(firsts)


class Handler(BaseHTTPRequestHandler):
    protocol_version, disable_nagle_algorithm = "HTTP/1.1", True

    def do_GET(self):
        path = self.server.folder / self.path.split("?")[0].lstrip("/")
        exchange = Exchange(
            self.path, {name.lower(): value for name, value in self.headers.items()}, 0, 200, {}, b""
        )
        self.answer(path, exchange) if path.is_file() else exchange.refuse(404)
        self.server.log.append(exchange)
        self.server.fault(exchange)
        self.send_response(exchange.status)
        for name, value in exchange.headers.items():
            self.send_header(name, str(value))
        self.end_headers()
        self.wfile.write(exchange.body)
        self.close_connection = len(exchange.body) != exchange.headers["Content-Length"]

    def answer(self, path, exchange):
        facts, asked = path.stat(), re.fullmatch(r"bytes=(\d+)-(\d+)", self.headers.get("Range", ""))
        start, end = (int(asked[1]), min(int(asked[2]) + 1, facts.st_size)) if asked else (0, facts.st_size)
        if asked and start >= end:
            return exchange.refuse(416)
        with path.open("rb") as file:
            exchange.start, exchange.body = start, os.pread(file.fileno(), end - start, start)
        exchange.headers = {"Content-Length": end - start, "ETag": f'"{facts.st_ino}-{facts.st_mtime_ns}"'}
        if asked:
            exchange.status, exchange.headers["Content-Range"] = (
                206,
                f"bytes {start}-{end - 1}/{facts.st_size}",
            )

    def log_message(self, *_):
        pass


@contextlib.contextmanager
def serving(folder):
    with Server(folder) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield server
        server.shutdown()


def program(name):
    """A machine without it skips the test, unless the checks have installed everything."""
    found = shutil.which(name, path=f"{os.environ['PATH']}:/usr/sbin")
    if not found:
        (pytest.fail if os.environ.get("KHI_SKIP_NOTHING") else pytest.skip)(f"{name} is not installed")
    return found


def free_port():
    with socket.create_server((HOST, 0)) as probe:
        return probe.getsockname()[1]


@contextlib.contextmanager
def running(command, port, **options):
    with subprocess.Popen(list(map(str, command)), stdout=subprocess.DEVNULL, **options) as process:
        try:
            while process.poll() is None:
                with contextlib.suppress(OSError), socket.create_connection((HOST, port)):
                    break
                time.sleep(0.05)
            assert process.poll() is None, f"{command[0]} has ended"
            yield
        finally:
            process.terminate()


@contextlib.contextmanager
def nginx(root: Path, folder: Path):
    """Serves `root` under a certificate of its own, which is in `folder`. Yields the URL."""
    port, certificate, key = free_port(), folder / "certificate.pem", folder / "key.pem"
    request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=khi"
    extensions = ["-addext", f"subjectAltName=IP:{HOST}", "-addext", "basicConstraints=critical,CA:false"]
    command = [program("openssl"), *request.split(), *extensions, "-keyout", key, "-out", certificate]
    subprocess.run(command, check=True, capture_output=True)
    kinds = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"]
    (folder / "nginx.conf").write_text(f"""
        daemon off; master_process off; pid {folder}/pid; events {{}}
        http {{
            access_log off; gzip on; gzip_types *; {"".join(f"{kind}_temp_path {folder};" for kind in kinds)}
            server {{
                listen {HOST}:{port} ssl; ssl_certificate {certificate}; ssl_certificate_key {key};
                root {root}; autoindex on;
            }}
        }}""")
    with running([program("nginx"), "-e", folder / "errors", "-c", folder / "nginx.conf"], port):
        yield f"https://{HOST}:{port}"


@contextlib.contextmanager
def minio(folder: Path, user: str, password: str):
    """Yields its endpoint."""
    port = free_port()
    settings = {"ROOT_USER": user, "ROOT_PASSWORD": password, "UPDATE": "off", "BROWSER": "off"}
    environment = os.environ | {f"MINIO_{name}": value for name, value in settings.items()}
    command = [
        program("minio"),
        "server",
        "--quiet",
        "--address",
        f"{HOST}:{port}",
        "--certs-dir",
        folder / "certs",
    ]
    with running([*command, folder / "data"], port, env=environment):
        yield f"http://{HOST}:{port}"
