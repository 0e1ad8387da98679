"""IGRA v2 text, read and written."""
