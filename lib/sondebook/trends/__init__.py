"""Monthly anomalies, trends and their grids."""
