"""One run at a time in an output folder."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from sondebook.core.errors import InputError
from sondebook.pipeline.output.ledger import PRIVATE_FOLDER


@contextmanager
def sole_use_of(folder: Path) -> Iterator[None]:
    """Hold a lock that the system releases when the process ends, however it ends."""
    path = folder / PRIVATE_FOLDER / "lock"
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("a") as file:
        if sys.platform != "win32":
            import fcntl

            try:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise InputError("another run is writing to this folder", folder) from None
            except OSError:
                pass  # some cluster file systems have no locks, and must still be usable
        yield
