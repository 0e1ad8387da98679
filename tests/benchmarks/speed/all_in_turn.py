"""Every speed benchmark, one after another. The machine should be doing nothing else."""

import os
import platform
import subprocess
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[2]))

from support.measured import ENVIRONMENT

HERE = Path(__file__).parent
BESIDE_PEERS = (
    "dai",
    "diagnostics",
    "loess",
    "reading",
    "reference",
    "small_files",
    "snht",
    "one_station",
    "scaling",
)


def processor():
    listing = Path("/proc/cpuinfo")
    lines = listing.read_text().splitlines() if listing.exists() else []
    names = (line.partition(": ")[2] for line in lines if line.startswith("model name"))
    return next(names, platform.processor())


def main():
    print(f"{processor()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    failed = []
    for script in [HERE / f"{name}.py" for name in BESIDE_PEERS]:
        print(f"\n== {script.name}", flush=True)
        if subprocess.run([sys.executable, script], env=ENVIRONMENT).returncode:
            failed.append(script.name)
    sys.exit(f"Failed: {', '.join(failed)}" if failed else 0)


if __name__ == "__main__":
    main()
