"""A run's values on their way to CSV or IGRA text."""
