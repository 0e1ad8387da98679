"""Shifts in the mean of one series: the SNHT, PELT and binary segmentation."""
