"""A progress bar for commands that go through stations one by one."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import Progress


@contextmanager
def station_progress(title: str, total: int) -> Iterator[Callable[[str], None]]:
    """Yield a function to call for each finished station; only a terminal shows the bar."""
    console = Console(stderr=True)
    with Progress(console=console, transient=True, disable=not console.is_terminal) as progress:
        bar = progress.add_task(title, total=total)
        yield lambda _: progress.advance(bar)
