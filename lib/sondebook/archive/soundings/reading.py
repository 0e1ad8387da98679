"""Reading any file of soundings."""

import tempfile
from os import PathLike
from pathlib import Path

import xarray as xr

from sondebook.archive.files.finding import find_input_files, is_companion_name, is_history_table
from sondebook.archive.files.formats import (
    REFUSALS,
    Format,
    binary_format,
    is_wyoming_page,
    text_format,
)
from sondebook.archive.files.text import (
    check_line_length,
    is_utf8,
    line_number,
    narrow_bytes,
    with_plain_spaces,
)
from sondebook.archive.files.unpack import Member, unpack
from sondebook.archive.problems import Problems
from sondebook.archive.soundings.igra.reader import igra_profiles
from sondebook.archive.soundings.level_rules import apply_level_rules
from sondebook.archive.soundings.read_settings import ReadSettings
from sondebook.archive.soundings.tabular.frames import parquet_cells
from sondebook.archive.soundings.tabular.reader import cell_profiles, table_profiles
from sondebook.archive.soundings.wyoming.reader import wyoming_profiles
from sondebook.archive.stations.places import with_listed_places
from sondebook.core.errors import InputError

__all__ = ["ReadSettings", "find_input_files", "read_file"]


def read_file(path: str | PathLike[str], settings: ReadSettings | None = None) -> list[xr.Dataset]:
    """Read a file, whose format is told from its content, into one profiles Dataset per station.

    Damage goes into the Datasets' logs with file and line, unless ``settings.strict`` makes it an
    `InputError`, as a file without any sounding always is.
    """
    path, settings = Path(path), settings or ReadSettings()
    stations, refused = [], []
    for member in unpack(path, settings):
        inner_name = member.name.removeprefix(str(path)).lstrip("/")
        if inner_name and (is_companion_name(inner_name) or is_history_table(member.data)):
            continue
        problems = Problems(member.name, settings.strict)
        try:
            found = _read_member(member, path, problems, settings)
        except InputError as error:
            if settings.strict:
                raise
            refused.append(error)  # the other files of a zip are still read
            continue
        for profiles in found:
            _check_levels(profiles, member.name, settings.max_levels)
        stations += problems.attach_to_all([apply_level_rules(profiles) for profiles in found])
    if not stations:
        raise refused[0] if refused else InputError("holds no soundings", path)
    others = Problems(str(path))
    for refusal in refused:
        others.damage("refused_files", str(refusal).removeprefix(f"{path}/"))
    stations = others.attach_to_all(stations)
    return (
        with_listed_places(stations, settings.station_list) if settings.station_list else stations
    )


def _read_member(
    member: Member, path: Path, problems: Problems, settings: ReadSettings
) -> list[xr.Dataset]:
    data, source = member.data, Path(member.name).name
    found = binary_format(data)
    if found is None:
        data = narrow_bytes(data)
        if settings.encoding and not is_utf8(data):
            data = data.decode(settings.encoding, errors="replace").encode()
        data = with_plain_spaces(data)
        found = text_format(data)
    if found in REFUSALS:
        raise InputError(REFUSALS[found], member.name)
    if found is Format.NETCDF:
        return _gruan_profiles(member, path)
    if found is Format.PARQUET:
        return cell_profiles(parquet_cells(data, member.name), source, problems, settings)
    if found is not Format.WORKBOOK:
        check_line_length(data, member.name, settings.max_line_length)
    if member.cut_off:
        cause = "the gzip file is cut off here"
        problems.damage("cut_off_files", cause, line_number(data, len(data)))
        data = data[: data.rfind(b"\n") + 1]
    if found is Format.IGRA:
        return igra_profiles(data, source, problems)
    if found is Format.WYOMING:
        return wyoming_profiles(data, source, problems, settings)
    if found is Format.TABLE and is_wyoming_page(data) and b"," not in data:
        return []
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


def _check_levels(profiles: xr.Dataset, name: str, limit: int) -> None:
    counts = profiles["level_count"].values
    if counts.max(initial=0) > limit:
        raise InputError(
            f"the sounding of {profiles['time'].values[counts.argmax()]} has {counts.max()} "
            f"levels, more than the limit of {limit} ([input] max_levels)",
            name,
        )
