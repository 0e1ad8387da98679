"""Running batches of tasks here, on local processes or on a cluster, with a progress bar."""

import logging
import os
import sys
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any

from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress

from sondebook.core.errors import InputError
from sondebook.pipeline.task import Failure, Task, evaluate_together

Batch = Sequence[Task]

_CONNECT_SECONDS = 10
_BATCHES_IN_FLIGHT = 2000  # enough for any cluster, and a bound on the scheduler's memory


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

    def run(self, batches: Sequence[Batch], title: str, heavy: bool) -> dict[str, Failure]:
        """Evaluate each batch in one place, and return the failures by key.

        Left to choose, work that is not ``heavy`` stays here: starting workers would take longer.
        """
        count = self._count or (available_cores() if heavy else 1)
        remote = self._scheduler or self._client or (count > 1 and len(batches) > 1)
        outcomes = self._remotely(batches, count) if remote else map(evaluate_together, batches)
        failures: dict[str, Failure] = {}
        for outcome in self._shown(outcomes, len(batches), title):
            failures |= outcome
        return failures

    def close(self) -> None:
        """Stop the local workers, or leave the cluster."""
        if self._client is not None:
            self._client.close()
            self._client = None

    def _shown(self, outcomes: Iterator[Any], total: int, title: str) -> Iterator[Any]:
        console = Console(stderr=True)
        if not self._progress or total == 0:
            yield from outcomes
        elif console.is_terminal:
            columns = (*Progress.get_default_columns(), MofNCompleteColumn())
            with Progress(*columns, console=console, transient=True) as bar:
                yield from bar.track(outcomes, total, description=title)
        else:  # a batch job's log gets a line for each tenth
            for done, outcome in enumerate(outcomes, 1):
                if done * 10 // total > (done - 1) * 10 // total and (total > 20 or done == total):
                    print(f"{title}: {done}/{total}", file=sys.stderr, flush=True)
                yield outcome

    def _remotely(self, batches: Sequence[Batch], count: int) -> Iterator[dict[str, Failure]]:
        from distributed import as_completed

        client = self._connect(min(count, len(batches)))
        waiting, running, finished = iter(batches), {}, as_completed(loop=client.loop)

        def submit(most: int) -> None:
            for batch in islice(waiting, most):
                future = client.submit(evaluate_together, batch, pure=False)
                running[future.key] = batch
                finished.add(future)

        submit(_BATCHES_IN_FLIGHT)
        for future in finished:
            batch = running.pop(future.key)
            try:
                yield future.result()
            except Exception as error:  # the batch killed its workers, or the cluster is gone
                yield {task.key: Failure.from_error(error) for task in batch}
            future.release()
            submit(1)

    def _connect(self, count: int) -> Any:
        from distributed import Client

        if self._client is not None:
            return self._client
        if self._scheduler is None:
            self._client = Client(
                n_workers=count,
                threads_per_worker=1,
                host="127.0.0.1",
                dashboard_address=None,
                scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
                memory_limit=0,  # results go to the cache, so there is nothing to spill
                silence_logs=logging.CRITICAL,
                set_as_default=False,
            )
            return self._client
        try:
            self._client = Client(self._scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"no dask scheduler answers at {self._scheduler}: {error}") from error
        return self._client
