"""Strict nbval compares every output but the HTML form of figures and tables, which is not kept."""

import os

import pytest

# The committed notebooks show the stored results, which are the same on every machine.
os.environ["SONDEBOOK_REAL"] = ""


def pytest_collectstart(collector: pytest.Collector) -> None:
    if hasattr(collector, "skip_compare"):
        collector.skip_compare += ("text/html",)
