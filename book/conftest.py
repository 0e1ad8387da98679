"""Strict nbval compares every output but the HTML form of figures and tables, which is not kept."""

import pytest


def pytest_collectstart(collector: pytest.Collector) -> None:
    if hasattr(collector, "skip_compare"):
        collector.skip_compare += ("text/html",)
