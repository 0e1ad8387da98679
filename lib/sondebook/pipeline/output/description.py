"""Who made a dataset and on what terms, as the attributes of ACDD 1.3."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np
import xarray as xr

from sondebook.core.settings import Section
from sondebook.methods.recipe import Step

DESCRIPTION = "description"
_DOI = re.compile(r"(?:https?://(?:dx\.)?doi\.org/|doi:\s*)?(10\.\d{4,9}/\S+)", re.IGNORECASE)


@dataclass(frozen=True)
class DatasetSettings(Section):
    """What a published dataset says of itself. With any of these, its netCDF files follow ACDD."""

    section: ClassVar[str] = "dataset"

    title: str | None = None
    """The dataset's name. What a single file holds is then said under ``summary``."""
    summary: str | None = None
    """A paragraph on the dataset."""
    creator: str | None = None
    """Who made it; written as ``creator_name``."""
    creator_email: str | None = None
    """Where to ask about it."""
    institution: str | None = None
    """Where it was made."""
    licence: str | None = None
    """Its terms of use, such as "CC-BY-4.0"; written as ``license``."""
    doi: str | None = None
    """Such as "10.5281/zenodo.1234"; also written as ``id``."""
    version: str | None = None
    """The dataset's own, in quotes; written as ``product_version``."""

    def __post_init__(self) -> None:
        is_doi = self.doi is None or bool(_DOI.fullmatch(self.doi))
        self.require(is_doi, 'doi must be like "10.5281/zenodo.1234"')


def description(settings: DatasetSettings, stations: Iterable[Mapping[str, Any]]) -> dict[str, Any]:
    """The attributes for a file of ``stations``, given as in ``run.json``; none by default."""
    if settings == DatasetSettings():
        return {}
    doi = settings.doi and _DOI.sub(r"\1", settings.doi)
    found: dict[str, Any] = {
        "title": settings.title,
        "summary": settings.summary,
        "keywords": "radiosonde, upper air, homogenization, temperature, humidity, wind",
        "creator_name": settings.creator,
        "creator_email": settings.creator_email,
        "institution": settings.institution,
        "license": settings.licence,
        "doi": doi,
        "id": doi,
        "naming_authority": doi and "org.doi",
        "product_version": settings.version,
    }
    if facts := list(stations):
        found["time_coverage_start"] = min(station["first"] for station in facts) + "Z"
        found["time_coverage_end"] = max(station["last"] for station in facts) + "Z"
    for axis in ("latitude", "longitude"):
        degrees = np.array([station[axis] for station in facts], float)
        if np.isfinite(degrees).any():
            found[f"geospatial_{axis[:3]}_min"] = float(np.nanmin(degrees))
            found[f"geospatial_{axis[:3]}_max"] = float(np.nanmax(degrees))
    return {name: value for name, value in found.items() if value is not None}


def described(own: Mapping[Any, Any], given: Mapping[str, Any]) -> dict[Any, Any]:
    """A file's ``own`` attributes with a `description`; its title goes into the summary."""
    if not given:
        return dict(own)
    summary = f"{given.get('summary', '')} This file: {own['title']}.".strip()
    return {**own, **given, "summary": summary, "Conventions": f"{own['Conventions']}, ACDD-1.3"}


def with_description(writing: Step) -> Step:
    """A step that writes a station's file, made to hand it its `description` too."""
    (source,) = writing.needs
    assert isinstance(source, Step)
    given = Step(f"{source.name}.described", _attach, (source, DatasetSettings), cached=False)
    return replace(writing, needs=(given,))


def _attach(station: xr.Dataset, settings: DatasetSettings) -> xr.Dataset:
    first, last = map(str, station["time"].to_numpy()[[0, -1]].astype("datetime64[s]"))
    facts = station.attrs | {"first": first, "last": last}
    return station.assign_attrs({DESCRIPTION: description(settings, [facts])})
