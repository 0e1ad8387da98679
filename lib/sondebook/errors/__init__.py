"""Observation errors estimated from neighbours."""
