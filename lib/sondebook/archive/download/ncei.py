"""IGRA as NCEI serves it, by the layout of ``igra2-readme.txt``."""

import os
import re
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

import pandas as pd

from sondebook.archive.download.batch import Wanted, download_all
from sondebook.archive.download.checks import check_station_zip, check_text
from sondebook.archive.download.downloader import RECEIPTS, Check, Downloader, Outcome, Patience
from sondebook.archive.stations.listing import Search, read_country_list, read_station_list
from sondebook.core.errors import InputError

DEFAULT_BASE_URL = "https://www.ncei.noaa.gov/pub/data/igra/"
BASE_URL_VARIABLE = "SONDEBOOK_BASE_URL"
STATION_LIST, COUNTRY_LIST = "igra2-station-list.txt", "igra2-country-list.txt"
HISTORY_FILES = ("igra2-metadata.txt", "wmo-sonde-history.txt")

# NCEI's second address keeps the same files in folders of other names.
_WEB_FOLDER = "/integrated-global-radiosonde-archive/"


def base_address(option: str | None = None) -> str:
    """The option if given, else the environment's address if set, else NCEI's."""
    if option is not None:
        return option
    return os.environ.get(BASE_URL_VARIABLE, DEFAULT_BASE_URL)


def station_file(station: str) -> str:
    """The name of a station's whole record.

    >>> station_file("USM00072274")
    'USM00072274-data.txt.zip'
    """
    return f"{station}-data.txt.zip"


def search_list(search: Search, stations: Path, countries: Callable[[], Path]) -> pd.DataFrame:
    """Search a station list, asking for the country list only if a country is given by name."""
    names = read_country_list(countries()) if search.names_a_country else None
    return search.apply(read_station_list(stations), names)


class Archive:
    """A local folder that takes files from one server."""

    def __init__(
        self, folder: Path, base_url: str | None = None, patience: Patience | None = None
    ) -> None:
        if folder.exists() and not folder.is_dir():
            raise InputError("is a file, and downloads need a folder", folder)
        self.folder, self.downloader = folder, Downloader(base_address(base_url), patience)
        is_web_folder = self.downloader.base_url.endswith(_WEB_FOLDER)
        self._lists, self._history, self._data = (
            ("doc/", "doc/", "access/") if is_web_folder else ("", "history/", "data/")
        )

    def station_list(self) -> Path:
        """Bring the station list up to date."""
        path = self.folder / STATION_LIST
        return self._essential(self._lists + STATION_LIST, path, _text_for(read_station_list))

    def country_list(self) -> Path:
        """Bring the country list up to date."""
        path = self.folder / COUNTRY_LIST
        return self._essential(self._lists + COUNTRY_LIST, path, _text_for(read_country_list))

    def fetch(
        self, stations: Sequence[str], year_to_date: bool = False, history: bool = True
    ) -> list[Outcome]:
        """Download stations' whole records, or their year-to-date files, and the history files."""
        if year_to_date:
            folder, names = "data-y2d/", self._year_to_date_files()
        else:
            folder, names = "data-por/", {station: station_file(station) for station in stations}
        files = [
            Wanted(self._history + name, self.folder / name, check_text)
            for name in (HISTORY_FILES if history else ())
        ]
        absent = []
        for station in stations:
            if name := names.get(station):
                check = partial(check_station_zip, station)
                files.append(Wanted(self._data + folder + name, self.folder / name, check))
            else:
                absent.append(Outcome(self.folder / station, "missing", "no year-to-date file"))
        return download_all(self.downloader, files) + absent

    def _year_to_date_files(self) -> dict[str, str]:
        """Their names hold a starting year that only the server's listing tells."""

        def names_in(listing: Path) -> dict[str, str]:
            text = listing.read_text(encoding="utf-8", errors="replace")
            found = re.findall(r"\b(([A-Z0-9-]{11})-data-[a-z0-9]+\.txt\.zip)", text)
            if not found:
                raise InputError("the listing names no year-to-date files")
            return {station: name for name, station in sorted(found)}

        path = self.folder / RECEIPTS / "data-y2d.html"
        return names_in(self._essential(f"{self._data}data-y2d/", path, names_in))

    def _essential(self, name: str, path: Path, check: Check) -> Path:
        outcome = self.downloader.fetch(name, path, check)
        if not outcome.ok:
            raise InputError(f"cannot get {self.downloader.base_url}{name}: {outcome.reason}")
        return path


def _text_for(reader: Check) -> Check:
    def check(path: Path) -> None:
        check_text(path)
        reader(path)

    return check
