"""What the manual names must exist."""

import re
from importlib import import_module
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
MANUAL = ROOT / "book" / "manual"


def exists(name):
    found = import_module("sondebook")
    for part in name.split("."):
        if hasattr(found, "__path__"):
            found = import_module(f"{found.__name__}.{part}")
        elif (found := getattr(found, part, None)) is None:
            return False
    return True


def test_every_function_in_the_coverage_table_exists():
    names = re.findall(r"`(\w+(?:\.\w+){2,})`", (MANUAL / "coverage.md").read_text())
    assert len(names) > 100
    assert [name for name in names if not exists(name)] == []


def test_every_test_and_benchmark_behind_a_figure_exists():
    pages = [MANUAL / "validation.md", MANUAL / "performance.md", MANUAL / "trends.md"]
    paths = {p for page in pages for p in re.findall(r"tests/[\w/]+\.py", page.read_text())}
    assert len(paths) > 20
    assert [path for path in sorted(paths) if not (ROOT / path).is_file()] == []
