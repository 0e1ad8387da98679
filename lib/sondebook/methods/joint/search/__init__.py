"""Finding the dates at which a station's instrument changed."""
