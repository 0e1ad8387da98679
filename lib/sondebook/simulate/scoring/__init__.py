"""How close a result comes to the truth."""
