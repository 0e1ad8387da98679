import os
import re
import socket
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

# What CI cannot install. There, a test that skips for any other reason fails.
EXCUSES = re.compile(r"\.\./shared|`make book`|git checkout")
# These run whole networks. Started first, they leave quick tests to fill the cores at the end.
SLOW_FOLDERS = ("tests/book/", "tests/pipeline/", "tests/cli/", "tests/report/", "tests/methods/")


def pytest_collection_modifyitems(items):
    items.sort(key=lambda item: not item.nodeid.startswith(SLOW_FOLDERS))


def refuse_skip(report):
    if os.environ.get("CI") and report.skipped and not hasattr(report, "wasxfail"):
        *_, reason = report.longrepr
        if not EXCUSES.search(reason):
            report.outcome, report.longrepr = "failed", f"No test may skip in CI. {reason}"
    return report


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_runtest_makereport():
    return refuse_skip((yield))


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report():
    return refuse_skip((yield))


@pytest.fixture(scope="session", autouse=True)
def no_network():
    """Point the default address at a closed port, so that no test can reach the live host."""
    with socket.socket() as held, pytest.MonkeyPatch.context() as patch:
        held.bind(("127.0.0.1", 0))  # and nothing listens
        url = f"http://127.0.0.1:{held.getsockname()[1]}/"
        patch.setenv("SONDEBOOK_BASE_URL", url)
        patch.setenv("no_proxy", "127.0.0.1,localhost")
        yield url


@pytest.fixture(scope="session")
def shared():
    """The folder of real soundings and peers' outputs, which are not ours to distribute."""
    if not (SHARED / "real").is_dir():
        pytest.skip("needs the real data and peers' outputs in ../shared")
    return SHARED
