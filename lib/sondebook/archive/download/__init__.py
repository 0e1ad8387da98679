"""Fetching IGRA from NCEI."""
