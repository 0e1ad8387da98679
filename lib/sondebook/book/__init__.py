"""What the chapters use to reach their data and show their figures."""
