"""Readers, download, merge, station list and sonde history."""
