"""A second thread for one station's array work, where a core would otherwise stand idle."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

_THREADS = 2  # more would only wait for Python's lock
_has_spare_core = ContextVar("has_spare_core", default=False)


@contextmanager
def spare_core(available: bool) -> Iterator[None]:
    """Say whether `in_threads` may use threads. Beside other workers it would gain nothing."""
    token = _has_spare_core.set(available)
    try:
        yield
    finally:
        _has_spare_core.reset(token)


def in_threads(function: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
    """`map`, for calls that change nothing that another one reads.

    >>> with spare_core(True):
    ...     in_threads(abs, [-1, 2, -3])
    [1, 2, 3]
    """
    if not _has_spare_core.get():
        return list(map(function, items))
    with spare_core(False), ThreadPoolExecutor(_THREADS) as threads:
        # The context holds numpy's rules for floating-point errors too.
        calls = [threads.submit(copy_context().run, function, item) for item in items]
        return [call.result() for call in calls]
