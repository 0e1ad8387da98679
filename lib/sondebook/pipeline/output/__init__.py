"""The files of a run folder, and the care that none is lost or seen half-written."""
