"""Estimating and applying adjustments."""
