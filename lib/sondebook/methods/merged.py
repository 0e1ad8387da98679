"""The merged soundings as a step, so that a chapter can ask for them."""

import xarray as xr

from sondebook.methods.recipe import Given, Step


def every_level(profiles: xr.Dataset) -> xr.Dataset:
    """The soundings as read and merged, with every reported level."""
    return profiles


MERGED = Step("merged", every_level, (Given.PROFILES,))
