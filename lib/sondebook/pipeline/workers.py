"""Running batches of tasks here, on local processes or on a cluster."""

import json
import logging
import os
import sys
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import Any

from sondebook.core.errors import InputError
from sondebook.core.speed.threads import spare_core
from sondebook.pipeline.progress import Item, announce_compiling, with_progress
from sondebook.pipeline.task import Failure, Task, evaluate_together

Batch = Sequence[Task]

_CONNECT_SECONDS = 10
_BATCHES_IN_FLIGHT = 2000  # enough for any cluster, and a bound on the scheduler's memory
_LOCAL_CLUSTER = {
    # dask would have glibc hand every freed array back to the system, to be faulted in again.
    "distributed.nanny.pre-spawn-environ": {
        "MALLOC_TRIM_THRESHOLD_": 2**28,
        "MALLOC_MMAP_THRESHOLD_": 2**25,
        "MALLOC_ARENA_MAX": 1,
        **dict.fromkeys(("OMP_NUM_THREADS", "MKL_NUM_THREADS", "OPENBLAS_NUM_THREADS"), 1),
    },
    # These feed a dashboard that is not there, and each wake-up takes Python's lock from the work.
    "distributed.worker.profile.enabled": False,
    "distributed.admin.system-monitor.gil.enabled": False,
    "distributed.admin.system-monitor.interval": "10s",
    "distributed.admin.tick.interval": "1s",
    "distributed.worker.memory.monitor-interval": "10s",
}


def available_cores() -> int:
    """The cores that this process may use."""
    if sys.platform == "linux":
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


class Workers:
    """A dask cluster that starts when first needed; with one worker, this process itself."""

    def __init__(
        self, count: int | None = None, scheduler: str | None = None, progress: bool = False
    ) -> None:
        if count is not None and scheduler is not None:
            raise InputError("give either a number of workers or a scheduler, not both")
        if count is not None and count < 1:
            raise InputError(f"the number of workers must be at least 1, not {count}")
        self._count, self._scheduler, self._progress = count, scheduler, progress
        self._client: Any = None
        if progress:
            announce_compiling()

    def run(self, batches: Sequence[Batch], title: str, heavy: bool) -> dict[str, Failure]:
        """Evaluate each batch in one place, and return the failures by key.

        Left to choose, work that is not ``heavy`` stays here: starting workers would take longer.
        """
        count = self._count or (available_cores() if heavy else 1)
        remote = self._scheduler or self._client or (count > 1 and len(batches) > 1)
        outcomes = self._remotely(batches, count) if remote else map(evaluate_together, batches)
        failures: dict[str, Failure] = {}
        with spare_core((self._count or available_cores()) > 1):  # for the work that stays here
            for outcome in self.shown(outcomes, len(batches), title):
                failures |= outcome
        for task in (task for batch in batches for task in batch):
            if task.entry and task.key not in failures and not task.is_cached:
                cause = "a worker's result is not here; all must see --out under the same path"
                raise InputError(cause, task.entry)
        return failures

    def shown(self, items: Iterable[Item], total: int, title: str) -> Iterable[Item]:
        """The items, with progress if that was asked for."""
        return with_progress(items, total, title) if self._progress else items

    def close(self) -> None:
        """Stop the local workers, or leave the cluster."""
        client, self._client = self._client, None
        if client is not None:
            # If the scheduler is gone, dask logs tracebacks that add nothing to our message.
            log = logging.getLogger("distributed.client")
            log.disabled = True
            try:
                client.close()
            finally:
                log.disabled = False

    def _remotely(self, batches: Sequence[Batch], count: int) -> Iterator[dict[str, Failure]]:
        from distributed import KilledWorker, as_completed

        client = self._client = self._client or self._connect(min(count, max(len(batches), 1)))
        waiting, running, finished = enumerate(batches), {}, as_completed(loop=client.loop)

        def submit(most: int) -> None:
            for rank, batch in islice(waiting, most):
                future = client.submit(evaluate_together, batch, pure=False, priority=-rank)
                running[future.key] = batch
                finished.add(future)

        submit(_BATCHES_IN_FLIGHT)
        for future in finished:
            batch = running.pop(future.key)
            try:
                outcome = future.result()
            except KilledWorker:  # dask has tried it on several workers, and lost each
                reason = "every worker that took it died; is there too little memory?"
                outcome = {task.key: Failure(reason) for task in batch if not task.is_cached}
            except OSError:
                raise
            except Exception as error:  # a station's own errors come back as failures, not here
                raise ConnectionError(
                    f"the cluster could not go on: {error}".split("\n")[0]
                ) from error
            future.release()
            yield outcome
            submit(1)

    def _connect(self, count: int) -> Any:
        import dask
        from distributed import Client

        if self._scheduler is None:
            with dask.config.set(_LOCAL_CLUSTER):
                client = Client(
                    n_workers=count,
                    threads_per_worker=1,
                    host="127.0.0.1",
                    dashboard_address=None,
                    scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
                    memory_limit=0,  # results go to the cache, so there is nothing to spill
                    preload=["sondebook.pipeline.worker_start"],
                    silence_logs=logging.CRITICAL,
                    set_as_default=False,
                )
            if self._progress:  # one speaks for all
                client.run(announce_compiling, workers=list(client.nthreads())[:1])
            return client
        try:
            path = Path(self._scheduler)
            address = (
                json.loads(path.read_bytes())["address"] if path.is_file() else self._scheduler
            )
            client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, KeyError) as error:
            raise InputError(f"no dask scheduler answers at {self._scheduler}: {error}") from error
        if self._progress and not client.nthreads():
            print(f"Waiting for workers to join {self._scheduler}", file=sys.stderr, flush=True)
        return client
