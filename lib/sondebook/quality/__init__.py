"""Finding gross errors."""
