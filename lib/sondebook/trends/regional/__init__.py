"""Trends of regions and layers from a finished run: what ``sondebook trends`` computes."""
