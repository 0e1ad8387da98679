"""Humidity, wind, sun and geometry, as pure functions."""
