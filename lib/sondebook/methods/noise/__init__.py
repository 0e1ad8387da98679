"""The random error of a report, for any method: from its own station, and by sonde type."""
