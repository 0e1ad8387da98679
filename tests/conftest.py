import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

SHARED = Path(__file__).resolve().parents[2] / "shared"

# Seeded, and without deadlines, which compilation would trip.
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=40,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


@pytest.fixture(scope="session")
def shared():
    """The folder of real soundings and peers' outputs, which are not ours to distribute."""
    if not (SHARED / "real").is_dir():
        pytest.skip("needs the real data and peers' outputs in ../shared")
    return SHARED
