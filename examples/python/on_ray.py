"""Tunes the oven on Ray.

    python on_ray.py [CLUSTER_ADDRESS]

Without an address it starts a cluster on this machine. The workers of another cluster need this
folder on their PYTHONPATH, and no access to the igo server.
"""

import sys
from collections.abc import Callable
from concurrent.futures import Executor, Future
from typing import Any

import ray
from oven import SPACE, simulate

import igo


def call(function: Callable[..., Any], *args: Any, **kwargs: Any) -> Any:
    return function(*args, **kwargs)


class RayExecutor(Executor):
    """Runs each call as a Ray task, which Ray repeats if its worker dies."""

    def __init__(self, **task_options: Any) -> None:
        self._task = ray.remote(call).options(**task_options)

    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        task = self._task.remote(fn, *args, **kwargs)
        future: Future[Any] = task.future()
        # Cancelling the future alone would leave the task in Ray's queue.
        future.add_done_callback(lambda _: ray.cancel(task) if future.cancelled() else None)
        return future


if __name__ == "__main__":
    if len(sys.argv) > 1:
        ray.init(sys.argv[1])
    else:
        ray.init("local", num_cpus=2, include_dashboard=False)
    result = igo.minimize(
        simulate,
        SPACE,
        max_evaluations=100,
        executor=RayExecutor(num_cpus=1),
        workers=int(ray.cluster_resources()["CPU"]),
    )
    print(result)
