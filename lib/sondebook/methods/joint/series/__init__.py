"""From soundings to the monthly series that the model describes."""
