"""Finding the dates of instrument changes."""
