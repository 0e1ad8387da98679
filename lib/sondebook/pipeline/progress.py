"""Showing how far a run has come."""

import sys
from collections.abc import Iterable, Iterator
from functools import cache
from typing import TypeVar

from numba.core import event

Item = TypeVar("Item")

_FEWEST_FOR_TENTHS = 20


class _CompilerNotice(event.Listener):
    said = False

    def on_start(self, _: event.Event) -> None:
        if not self.said:
            self.said = True
            print("Compiling numerical routines, once after an install ...", file=sys.stderr)

    def on_end(self, _: event.Event) -> None:
        pass


@cache
def announce_compiling() -> None:
    """Have this process say so, once, if numba finds nothing in its cache."""
    event.register("numba:compile", _CompilerNotice())


def with_progress(items: Iterable[Item], total: int, title: str) -> Iterator[Item]:
    """Pass the items on under a bar; a batch job's log gets a line for each tenth instead."""
    if total and sys.stderr.isatty():
        from rich.console import Console
        from rich.progress import MofNCompleteColumn, Progress

        columns = (*Progress.get_default_columns(), MofNCompleteColumn())
        with Progress(*columns, console=Console(stderr=True), transient=True) as bar:
            yield from bar.track(items, total, description=title)
        return
    for done, item in enumerate(items, 1):
        is_tenth = done * 10 // total > (done - 1) * 10 // total
        if done == total or (is_tenth and total >= _FEWEST_FOR_TENTHS):
            print(f"{title}: {done}/{total}", file=sys.stderr, flush=True)
        yield item
