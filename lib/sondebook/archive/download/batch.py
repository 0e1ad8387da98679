"""Many downloads over a few connections, with a progress bar in a terminal."""

import threading
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from pathlib import Path
from typing import NamedTuple

from rich.console import Console
from rich.progress import Progress, TextColumn

from sondebook.archive.download.downloader import Check, Downloader, Outcome


class Wanted(NamedTuple):
    """A file's name on the server, its place here, and the check that it must pass."""

    name: str
    path: Path
    check: Check


def download_all(
    downloader: Downloader, files: Sequence[Wanted], console: Console | None = None
) -> list[Outcome]:
    """The outcome of each file, in order. One file's failure does not stop the others."""
    console = console or Console(stderr=True)
    progress = Progress(
        *Progress.get_default_columns(),
        TextColumn("{task.completed:.0f} of {task.total} files, {task.fields[megabytes]:.1f} MB"),
        console=console,
        transient=True,
        disable=not console.is_terminal,
    )
    bar = progress.add_task("Downloading", total=len(files), megabytes=0.0)
    lock, received = threading.Lock(), 0

    def count(size: int) -> None:
        nonlocal received
        with lock:
            received += size
            progress.update(bar, megabytes=received / 1e6)

    downloader.on_bytes = count
    with progress, ThreadPoolExecutor(downloader.patience.connections) as pool:
        try:
            futures = [pool.submit(downloader.fetch, *file) for file in files]
            for future in as_completed(futures):
                future.result()
                progress.advance(bar)
        except BaseException:  # Ctrl-C, a full disk or a lost network ends every transfer
            downloader.stopped.set()
            raise
    return [future.result() for future in futures]
