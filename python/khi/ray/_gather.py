"""Waiting for Ray's tasks and actors: all of their results, or one of khi's exceptions."""

from typing import Any

import ray

from khi._errors import Error, WorkerError


def gather(references: list[Any], timeout: float | None = None) -> list[Any]:
    try:
        return list(ray.get(references, timeout=timeout))
    except ray.exceptions.GetTimeoutError as error:
        raise WorkerError(f"a Ray actor gave no answer within {timeout} seconds") from error
    except ray.exceptions.RayError as error:
        cause = getattr(error, "cause", None)
        if isinstance(cause, Error):
            raise cause from error
        raise WorkerError(f"a Ray worker failed: {error}") from error
