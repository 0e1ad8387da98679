"""Estimating what each change did, and taking it out of the record."""
