"""The paths that a cluster can use: those of a file system that every node mounts."""

import os
import re

from khi._errors import InputError
from khi._options import StrPath

# One slash is enough, since `pathlib` makes "s3:/bucket" of "s3://bucket". One letter would be a drive.
SCHEME = re.compile(r"([A-Za-z][A-Za-z0-9+.-]+:)/")


def shared_path(path: StrPath, advice: str = "use a file system that every node mounts") -> str:
    """The absolute path, since each worker has its own working folder. A URL is refused."""
    scheme = SCHEME.match(os.fspath(path))
    if scheme and not os.path.isdir(scheme[1]):
        # The rest of a URL may hold a password.
        raise InputError(f"{scheme[1]}//... is a URL, and khi takes only paths: {advice}")
    return os.path.abspath(path)
