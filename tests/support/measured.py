"""Running a command in its own process, and measuring what it cost."""

import os
import subprocess
import sys
import time
from contextlib import suppress
from dataclasses import dataclass

SONDEBOOK = (sys.executable, "-m", "sondebook")
# One core, and with compiled bytecode, as an installed package has.
ENVIRONMENT = {
    **os.environ,
    **dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "NUMBA_NUM_THREADS"), "1"),
    "PYTHONDONTWRITEBYTECODE": "",
}


@dataclass(frozen=True)
class Cost:
    seconds: float
    processor_seconds: float
    peak_mb: float

    def __str__(self):
        return (
            f"{self.seconds:6.1f} s ({self.processor_seconds:.1f} s of processor), "
            f"peak {self.peak_mb:.0f} MB"
        )


def measure(*command, **variables):
    """From start to exit, imports included. The peak is that of the largest single process."""
    start = time.perf_counter()
    process = subprocess.Popen(
        list(map(str, command)),
        env=ENVIRONMENT | variables,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
    )
    with process.stderr:
        messages = process.stderr.read()
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise RuntimeError(f"{command} failed:\n{messages.decode()}")
    peak_bytes = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return Cost(time.perf_counter() - start, usage.ru_utime + usage.ru_stime, peak_bytes / 1e6)


def size_mb(path):
    """Of a file, or of all under a folder, which may be changing."""
    total = 0
    for file in path.rglob("*") if path.is_dir() else [path]:
        with suppress(FileNotFoundError):
            total += file.stat().st_size if file.is_file() else 0
    return total / 1e6
