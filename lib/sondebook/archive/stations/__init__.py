"""Ids, NOAA's list, and which parts of the input are one station."""
