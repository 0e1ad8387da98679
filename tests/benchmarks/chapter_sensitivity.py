"""Change one constant for each chapter, in a copy, and see that strict nbval notices.

    python tests/benchmarks/chapter_sensitivity.py [NUMBER ...]

It is quickest after `make book`, whose cache it borrows.
"""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
# chapter: (module, constant, new value)
CHANGES = {
    "01": ("methods/joint/adjust/settings.py", "shrink", "False"),
    "02": ("archive/stations/plan.py", "join_distance_km", "5.0"),
    "03": ("quality/outliers.py", "window_limit", "4.0"),
    "04": ("methods/dai/breaks.py", "lone_margin", "0.5"),
    "05": ("methods/fill/vapour_regression.py", "cold_celsius", "-35.0"),
    "06": ("methods/dai/matching/estimate.py", "most_values", "365"),
    "07": ("methods/rs92/nrbc.py", "heating_factor", "12.0"),
    "08": ("methods/rharm/stage_two/level_series.py", "span", "0.25"),
    "09": ("methods/joint/adjust/settings.py", "spread_factor", "1.0"),
    "10": ("errors/settings.py", "radii_km", "(1000.0, 1500.0, 1200.0, 1300.0)"),
    "11": ("stats/trend_fit.py", "COVERAGE_FACTOR", "1.64"),
    "12": ("methods/joint/adjust/apply.py", "_SOLAR_SHAPE_SHARE", "1.0"),
}


def noticed(copy, number):
    module, constant, value = CHANGES[number]
    path = copy / "lib" / "sondebook" / module
    original = path.read_text()
    changed, count = re.subn(
        rf"(?m)^(\s*{constant}\b[^=\n]*= ).*$", rf"\g<1>{value}", original, count=1
    )
    if not count:
        sys.exit(f"{module} has no {constant}")
    path.write_text(changed)
    (notebook,) = (copy / "book").glob(f"{number}*.ipynb")
    command = [sys.executable, "-m", "pytest", "-qx", "--nbval", "--nbval-current-env", notebook]
    environment = os.environ | {"PYTHONPATH": str(copy / "lib"), "SONDEBOOK_DATA": ""}
    done = subprocess.run(command, cwd=copy, env=environment, capture_output=True, text=True)
    path.write_text(original)
    # A crash would fail too, and prove nothing.
    return done.returncode == 1 and ("outputs differ" in done.stdout or "Assertion" in done.stdout)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder)
        for name in ("lib", "book", "data"):
            shutil.copytree(ROOT / name, copy / name)
        for name in ("pyproject.toml", "_toc.yml"):
            shutil.copy(ROOT / name, copy)
        missed = 0
        for number in sys.argv[1:] or CHANGES:
            fails = noticed(copy, number)
            missed += not fails
            print(
                number,
                *CHANGES[number],
                "fails, as it should" if fails else "UNNOTICED",
                flush=True,
            )
    sys.exit(missed)
