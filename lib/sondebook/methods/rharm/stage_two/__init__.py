"""RHARM's Stage II: breaks by cumulative sums, and the adjustment of each period."""
