"""The University of Wyoming's text pages."""
