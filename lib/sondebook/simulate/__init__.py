"""Simulated networks with known truth, and scores against that truth."""
