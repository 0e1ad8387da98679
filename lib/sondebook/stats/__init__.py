"""Tests and estimators on plain arrays."""
