"""In CI a missing tool fails its tests; elsewhere they skip."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

TESTS = Path(__file__).parent
NEEDY = """
from support.browser import chromium

def test_a_page():
    with chromium():
        pass

def test_real_data(shared):
    pass
"""


@pytest.mark.parametrize(
    ("ci", "closing"), [("true", "1 failed, 1 skipped, 1 error"), ("", "3 skipped")]
)
def test_a_machine_without_a_browser(tmp_path, ci, closing):
    folder = tmp_path / "project" / "tests"
    folder.mkdir(parents=True)
    shutil.copy(TESTS / "conftest.py", folder)
    (folder / "test_needy.py").write_text(NEEDY)
    (folder / "test_peer.py").write_text("import pytest; pytest.importorskip('absent_peer')")
    bare = {"CI": ci, "PATH": "", "PYTHONPATH": str(TESTS), "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}
    command = [sys.executable, "-m", "pytest", "-q", "--continue-on-collection-errors"]
    outcome = subprocess.run(
        command, cwd=folder, env=os.environ | bare, capture_output=True, text=True
    )
    assert outcome.stdout.splitlines()[-1].startswith(closing), outcome.stdout
