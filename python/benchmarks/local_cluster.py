"""A Ray cluster on this machine, for tests and benchmarks, and ways to kill its workers.

Ray contacts outside hosts even with its usage statistics turned off, so the cluster starts only inside a
network namespace with no route out. Nothing here imports Ray before that.
"""

import contextlib
import os
import signal
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from unittest import mock

INSIDE = "KHI_OWN_NETWORK"
# The namespace of processes makes sure that none of Ray's outlives the command.
UNSHARE = ["unshare", "--net", "--pid", "--fork", "--kill-child", "--mount-proc"]
LOOPBACK_THEN_COMMAND = ["sh", "-c", 'ip link set lo up && "$@"; exit', "sh"]
ENVIRONMENT = [
    f"{INSIDE}=1",
    # A node gives its agents only seconds to start, too few to compile Ray's sources anew in each.
    "PYTHONDONTWRITEBYTECODE=",
    "RAY_USAGE_STATS_ENABLED=0",
    # Despite its name, this is what makes every node take the loopback address.
    "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER=0",
    # A busy machine is not a dead node.
    "RAY_health_check_timeout_ms=60000",
    "RAY_worker_register_timeout_seconds=300",
    "RAY_DATA_DISABLE_PROGRESS_BARS=1",
]
NODE = {
    "num_cpus": 1,
    "object_store_memory": 1 << 30,
    "include_dashboard": False,
    # Each of these is a process that takes seconds to start.
    "no_monitor": True,
    "include_log_monitor": False,
}


class NoNamespaceError(Exception):
    """This system or this user cannot make the namespaces."""


def isolation() -> list[str]:
    """What to put before a command to run it in a network of its own."""
    as_root = ["--map-root-user"] if os.geteuid() else []
    prefix = [*UNSHARE, *as_root, *LOOPBACK_THEN_COMMAND, "env", *ENVIRONMENT]
    try:
        subprocess.run([*prefix, "true"], check=True, capture_output=True, text=True)
    except (OSError, subprocess.CalledProcessError) as error:
        cause = getattr(error, "stderr", str(error)).strip()
        raise NoNamespaceError(f"Ray needs a network namespace, and none can be made: {cause}") from None
    return prefix


def is_isolated() -> bool:
    """Whether this process runs under `isolation`, and the kernel agrees that it has no route out."""
    return INSIDE in os.environ and not Path("/proc/net/route").read_text().splitlines()[1:]


@contextlib.contextmanager
def running(nodes: int) -> Iterator[Any]:
    """Starts nodes of one CPU each, and connects this process to them."""
    if not is_isolated():
        raise RuntimeError("a local cluster starts only under isolation()")
    import ray
    from ray.cluster_utils import Cluster

    # Not under TMPDIR, which may be too long a path for Ray's sockets.
    with tempfile.TemporaryDirectory(dir="/tmp", ignore_cleanup_errors=True) as logs:
        os.environ.update(RAY_TMPDIR=logs, HOME=logs)  # Ray writes a token into the home folder.
        cluster = Cluster()
        try:
            for _ in range(nodes):
                cluster.add_node(**NODE)
            os.environ["RAY_ADDRESS"] = cluster.address
            ray.init(log_to_driver=False)
            yield cluster
        finally:
            ray.shutdown()
            cluster.shutdown()


@contextlib.contextmanager
def killing_a_builder() -> Iterator[None]:
    """The first worker to build a segment gets SIGKILL after its first piece. It is an error if none did."""
    import ray

    from khi.ray import _tasks

    with tempfile.TemporaryDirectory() as folder:
        doom = Path(folder) / "doom"
        doom.touch()

        def dying(pieces: list[Any]) -> Iterator[Any]:
            for piece in pieces:
                yield piece
                with contextlib.suppress(FileNotFoundError):
                    doom.unlink()
                    os.kill(os.getpid(), signal.SIGKILL)

        def build_segment(pieces: list[Any], *rest: Any) -> Path:
            return _tasks._build_segment(dying(pieces), *rest)

        with mock.patch.object(_tasks, "build_segment", ray.remote(**_tasks.BUILD_OPTIONS)(build_segment)):
            yield
        if doom.exists():
            raise RuntimeError("no worker was killed")


def actor_process(index: Any, number: int) -> int:
    """The id of the process of one of a `ClusterIndex`'s actors."""
    import ray

    return int(ray.get(index._actors[number].__ray_call__.remote(lambda _: os.getpid())))
