"""Kuiper's test and PMFred, with their critical values."""
