"""Reading any file of soundings."""

import tempfile
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path

import numpy as np
import xarray as xr

from sondebook.archive.files.finding import find_input_files, is_companion_name, is_history_table
from sondebook.archive.files.formats import (
    REFUSALS,
    Format,
    binary_format,
    text_format,
)
from sondebook.archive.files.text import (
    check_line_length,
    is_utf8,
    line_number,
    narrow_bytes,
    with_plain_spaces,
)
from sondebook.archive.files.unpack import Bytes, Member, unpack
from sondebook.archive.problems import Problems
from sondebook.archive.soundings.ascents import Ascents, Series, as_profiles
from sondebook.archive.soundings.bufr import bufr_ascents
from sondebook.archive.soundings.fsl import fsl_ascents
from sondebook.archive.soundings.igra.reader import igra_profiles
from sondebook.archive.soundings.level_rules import apply_level_rules
from sondebook.archive.soundings.read_settings import ReadSettings
from sondebook.archive.soundings.tabular.frames import netcdf_cells, parquet_cells
from sondebook.archive.soundings.tabular.reader import cell_profiles, table_profiles
from sondebook.archive.soundings.uadb import uadb_ascents
from sondebook.archive.soundings.wyoming.plain_csv import plain_csv_ascents
from sondebook.archive.soundings.wyoming.reader import no_data_answers, wyoming_ascents
from sondebook.archive.stations.ids import station_key
from sondebook.archive.stations.places import with_listed_places
from sondebook.core.errors import InputError
from sondebook.core.log import logged

__all__ = ["ReadSettings", "find_input_files", "read_file", "read_files"]

NO_DATA_COUNT = "pages_without_sounding"
# Text in fixed columns is parsed in a small part of a run, and a copy would outweigh the output.
_QUICK = (Format.IGRA, Format.WYOMING, Format.UADB, Format.FSL)
_PROVIDERS = {
    Format.IGRA: "NOAA NCEI, Integrated Global Radiosonde Archive, version 2",
    Format.WYOMING: "University of Wyoming",
    Format.UADB: "NCAR, Upper Air Database",
    Format.FSL: "NOAA ESRL, Radiosonde Database",
    Format.BUFR: "WMO members, as BUFR reports",
}
_ASCENT_READERS = {Format.UADB: uadb_ascents, Format.FSL: fsl_ascents}


@dataclass(frozen=True)
class Part:
    """One station's soundings from one file, or from several that do not overlap."""

    profiles: xr.Dataset
    files: tuple[Path, ...]
    is_quick: bool
    """Reading just these files again gives just this part, and takes little time."""


@dataclass
class Reading:
    """What some files hold."""

    parts: list[Part] = field(default_factory=list)
    refused: dict[Path, InputError] = field(default_factory=dict)
    no_data: list[tuple[str, str]] = field(default_factory=list)
    """File and station of each answer that there is no sounding, if that is all the file holds."""


@dataclass
class _Contents:
    stations: list[xr.Dataset | Ascents] = field(default_factory=list)
    no_data: list[tuple[str, str]] = field(default_factory=list)
    is_quick: bool = True


def read_file(path: str | PathLike[str], settings: ReadSettings | None = None) -> list[xr.Dataset]:
    """Read a file, whose format is told from its content, into one profiles Dataset per station.

    Damage goes into the Datasets' logs with file and line, unless ``settings.strict`` makes it an
    `InputError`, as a file without any sounding always is.
    """
    reading = read_files([Path(path)], settings)
    if not reading.parts:
        raise reading.refused.get(Path(path), InputError("holds no soundings", path))
    first, *others = (part.profiles for part in reading.parts)
    return [logged(first, {NO_DATA_COUNT: len(reading.no_data)}), *others]


def read_files(paths: Iterable[Path], settings: ReadSettings | None = None) -> Reading:
    """Read files into parts, in the order in which the merge should prefer them."""
    settings, reading = settings or ReadSettings(), Reading()
    found: list[tuple[xr.Dataset | Series, list[Path]]] = []
    latest: dict[str, int] = {}
    slow = set()
    for path in paths:
        try:
            contents = _read_contents(path, settings)
        except InputError as error:
            if settings.strict:
                raise
            reading.refused[path] = error.with_traceback(None)
            continue
        reading.no_data += contents.no_data
        slow |= set() if contents.is_quick else {path}
        for own in contents.stations:
            key = station_key(own.station if isinstance(own, Ascents) else own.attrs["station"])
            series, files = found[latest[key]] if key in latest else (None, [])
            if isinstance(own, Ascents) and isinstance(series, Series) and series.takes(own):
                files += [path] if files[-1] != path else []
            else:
                latest[key] = len(found)
                found.append((Series(own) if isinstance(own, Ascents) else own, [path]))
    uses = Counter(path for _, files in found for path in files)
    stations = [
        apply_level_rules(as_profiles(own.files)) if isinstance(own, Series) else own
        for own, _ in found
    ]
    if settings.station_list and stations:
        stations = with_listed_places(stations, settings.station_list)
    for profiles, (_, files) in zip(stations, found, strict=True):
        is_quick = slow.isdisjoint(files) and all(uses[path] == 1 for path in files)
        reading.parts.append(Part(profiles, tuple(files), is_quick))
    return reading


def _read_contents(path: Path, settings: ReadSettings) -> _Contents:
    contents, refused = _Contents(), []
    for member in unpack(path, settings):
        inner_name = member.name.removeprefix(str(path)).lstrip("/")
        if inner_name and (is_companion_name(inner_name) or is_history_table(member.data)):
            continue
        try:
            _add_member(contents, member, path, settings)
        except InputError as error:
            if settings.strict:
                raise
            refused.append(error)  # the other files of a zip are still read
    if not contents.stations and (refused or not contents.no_data):
        raise refused[0] if refused else InputError("holds no soundings", path)
    if refused:
        others = Problems(str(path))
        for refusal in refused:
            others.damage("refused_files", str(refusal).removeprefix(f"{path}/"))
        contents.stations = _with_log(contents.stations, others)
    return contents


def _add_member(contents: _Contents, member: Member, path: Path, settings: ReadSettings) -> None:
    problems = Problems(member.name, settings.strict)
    found, data = _identify(member, settings)
    stations: list[xr.Dataset | Ascents] = []
    for own in _read_member(replace(member, data=data), found, path, problems, settings):
        _check_levels(own, member.name, settings.max_levels)
        provider = _PROVIDERS.get(found, "")
        if isinstance(own, Ascents):
            own.provider = own.provider or provider
        elif provider:
            own.attrs["providers"] = ["sondebook simulate" if own.attrs["simulated"] else provider]
        stations.append(own if isinstance(own, Ascents) else apply_level_rules(own))
    if not stations and problems.counts[NO_DATA_COUNT] and not problems.notes:
        answers = no_data_answers(data) or [""]
        contents.no_data += [(Path(member.name).name, station) for station in answers]
    elif not stations:
        first = problems.notes[0].split(": ", 2)[-1].rstrip(".") if problems.notes else ""
        raise InputError(f"holds no soundings{f' ({first})' if first else ''}", member.name)
    contents.stations += _with_log(stations, problems)
    contents.is_quick &= found in _QUICK


def _with_log(
    stations: list[xr.Dataset | Ascents], problems: Problems
) -> list[xr.Dataset | Ascents]:
    """Give every station the notes, and the first the counts, so that they add up."""
    datasets = [own for own in stations if not isinstance(own, Ascents)]
    if len(datasets) == len(stations):
        return list(problems.attach_to_all(datasets))
    for index, own in enumerate(stations):
        counts = Counter[str]() if index else problems.counts
        if isinstance(own, Ascents):
            own.counts, own.notes = own.counts + counts, own.notes + problems.notes
        else:
            stations[index] = logged(own, counts, problems.notes)
    return stations


def _identify(member: Member, settings: ReadSettings) -> tuple[Format, Bytes]:
    """The format, and the content as its reader wants it."""
    data = member.data
    found = binary_format(data)
    if found is None:
        data = narrow_bytes(data)
        if settings.encoding and not is_utf8(data):
            data = data.decode(settings.encoding, errors="replace").encode()
        data = with_plain_spaces(data)
        found = text_format(data)
    return found, data


def _read_member(
    member: Member, found: Format, path: Path, problems: Problems, settings: ReadSettings
) -> Sequence[xr.Dataset | Ascents]:
    data, source = member.data, Path(member.name).name
    if found is Format.BUFR:
        return bufr_ascents(data, source, problems)
    if found in REFUSALS:
        raise InputError(REFUSALS[found], member.name)
    if found is Format.NETCDF:
        cells = netcdf_cells(data, member.name, settings.columns)
        if cells is None:
            return _gruan_profiles(member, path)
        return cell_profiles([cells], source, problems, settings)
    if found is Format.PARQUET:
        return cell_profiles([parquet_cells(data, member.name)], source, problems, settings)
    if found is not Format.WORKBOOK:
        check_line_length(data, member.name, settings.max_line_length)
    if member.cut_off:
        cause = "the gzip file is cut off here"
        problems.damage("cut_off_files", cause, line_number(data, len(data)))
        data = data[: data.rfind(b"\n") + 1]
    if found is Format.IGRA:
        return igra_profiles(data, source, problems)
    if found is Format.WYOMING:
        return wyoming_ascents(data, source, problems, settings)
    if found in _ASCENT_READERS:
        return _ASCENT_READERS[found](data, source, problems)
    if found is Format.TABLE and (plain := plain_csv_ascents(data, source, problems, settings)):
        plain[0].provider = _PROVIDERS[Format.WYOMING]
        return plain
    if found is Format.TABLE and not is_utf8(data):
        problems.remark(
            "the text is not Unicode and is read as cp1252; if a name looks wrong, set encoding "
            "under [input] in the config file"
        )
    return table_profiles(data, source, problems, settings)


def _gruan_profiles(member: Member, path: Path) -> list[xr.Dataset]:
    from sondebook.archive.soundings.gruan import gruan_profiles

    if len(member.data) == path.stat().st_size:
        return [gruan_profiles(path)]
    with tempfile.TemporaryDirectory() as folder:  # the netCDF library wants a file
        unpacked = Path(folder) / Path(member.name).name
        unpacked.write_bytes(member.data)
        try:
            return [gruan_profiles(unpacked)]
        except InputError as error:
            raise InputError(error.cause, member.name) from error


def _check_levels(own: xr.Dataset | Ascents, name: str, limit: int) -> None:
    soundings = own.soundings if isinstance(own, Ascents) else own.variables
    counts = np.asarray(soundings["level_count"])
    if counts.max(initial=0) > limit:
        raise InputError(
            f"the sounding of {np.asarray(soundings['time'])[counts.argmax()]} has {counts.max()} "
            f"levels, more than the limit of {limit} ([input] max_levels)",
            name,
        )
