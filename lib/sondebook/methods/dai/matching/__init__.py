"""Quantile matching of a record's segments, and how sure it is."""
