"""The public functions, which the top-level package offers by name."""
