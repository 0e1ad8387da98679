"""Showing how far a run has come."""

import sys
from collections.abc import Iterable, Iterator
from typing import TypeVar

from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress

Item = TypeVar("Item")

_FEWEST_FOR_TENTHS = 20


def with_progress(items: Iterable[Item], total: int, title: str) -> Iterator[Item]:
    """Pass the items on under a bar; a batch job's log gets a line for each tenth instead."""
    console = Console(stderr=True)
    if total and console.is_terminal:
        columns = (*Progress.get_default_columns(), MofNCompleteColumn())
        with Progress(*columns, console=console, transient=True) as bar:
            yield from bar.track(items, total, description=title)
        return
    for done, item in enumerate(items, 1):
        is_tenth = done * 10 // total > (done - 1) * 10 // total
        if done == total or (is_tenth and total >= _FEWEST_FOR_TENTHS):
            print(f"{title}: {done}/{total}", file=sys.stderr, flush=True)
        yield item
