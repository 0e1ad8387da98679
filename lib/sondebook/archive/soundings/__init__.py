"""Soundings, from any format to one merged record. Each format has a file or a folder."""
