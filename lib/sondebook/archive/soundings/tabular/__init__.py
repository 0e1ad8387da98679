"""Soundings in tables, CSV or xlsx."""
