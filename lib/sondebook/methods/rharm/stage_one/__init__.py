"""RHARM's Stage I: the GRUAN-like processing of the RS92, and sondes flown beside it."""
