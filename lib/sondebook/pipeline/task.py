"""A step made concrete for one station: all that a worker needs to compute it."""

import errno
import math
import sys
import traceback
from collections.abc import Callable, Container, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

from threadpoolctl import ThreadpoolController

from sondebook.core.errors import InputError
from sondebook.pipeline import cache

_OUT_OF_SPACE = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


@dataclass(frozen=True, eq=False)
class Task:
    """A call whose arguments are values or other tasks."""

    key: str
    function: Callable[..., Any]
    arguments: tuple[Any, ...]
    entry: Path | None = None
    """Where the result is cached, if it is."""
    bulky_bytes: float = math.inf
    """A larger result costs about as much to store as to compute, and is stored only on demand."""

    @property
    def is_cached(self) -> bool:
        return self.entry is not None and self.entry.exists()


@dataclass(frozen=True)
class Failure:
    """Why a task has no result."""

    reason: str
    traceback: str = ""

    @classmethod
    def from_error(cls, error: BaseException) -> "Failure":
        if isinstance(error, InputError | OSError | cache.DamagedEntryError):
            return cls(str(error))
        return cls(f"{type(error).__name__}: {error}", "".join(traceback.format_exception(error)))


def evaluate(task: Task, results: dict[str, Any], demanded: Container[str] | None = None) -> Any:
    """The task's result: from ``results``, else from the cache, else computed and stored.

    Where the keys of some tasks are ``demanded``, others' bulky results are not stored.
    """
    if task.key not in results and task.entry and task.is_cached:
        with suppress(cache.DamagedEntryError):
            results[task.key] = cache.load(task.entry)
    if task.key not in results:
        value = task.function(
            *(evaluate(a, results, demanded) if isinstance(a, Task) else a for a in task.arguments)
        )
        is_bulky = getattr(value, "nbytes", 0) > task.bulky_bytes
        if task.entry and (demanded is None or task.key in demanded or not is_bulky):
            cache.save(task.entry, value)
        results[task.key] = value
    return results[task.key]


def evaluate_together(tasks: Sequence[Task]) -> dict[str, Failure]:
    """Cache the results of one station's tasks, and return the failures by key."""
    results: dict[str, Any] = {}
    failures, demanded = {}, {task.key for task in tasks}
    # With one thread, sums run in one order, and so results do not depend on the workers.
    with _thread_pools(len(sys.modules)).limit(limits=1):
        for task in tasks:
            try:
                evaluate(task, results, demanded)
            except Exception as error:  # one bad station never stops the rest
                if isinstance(error, OSError) and error.errno in _OUT_OF_SPACE:
                    raise  # but a full disk would fail them all
                failures[task.key] = Failure.from_error(error)
    return failures


@lru_cache(maxsize=1)
def _thread_pools(modules: int) -> ThreadpoolController:
    """Finding the loaded libraries is slow, and is done again only after more imports."""
    return ThreadpoolController()
