"""The folder of a simulated network: whose files are in it, and what it says of itself."""

import hashlib
import json
import re
from dataclasses import asdict
from pathlib import Path

from sondebook.core.errors import InputError
from sondebook.core.files import write_text
from sondebook.simulate.settings import NetworkSettings

_LIST, _EDITED = ".sondebook-simulated", ".sondebook-edited"
_OWN_NAME = re.compile(r"(truth/(reanalysis/)?)?\w[\w.-]*")
_README = """\
# A simulated radiosonde network

**Nothing here was observed.** `sondebook simulate` made these stations, their weather and their
instruments' faults, so that homogenization can be checked against a known truth.

| file | content |
|---|---|
| `ZZXSIM*-data.txt.gz` | the soundings, as IGRA v2 text |
| `history.csv` | the documented sonde changes; the codes are WMO's, the biases made up |
| `truth/breaks.csv` | every change, documented or not, and what it affects |
| `truth/stations.csv` | places, countries, and which stations are remote or unchanged |
| `truth/ZZXSIM*.nc` | the series without biases, the error-free air and the gross errors |
| `truth/reanalysis/` | where the settings ask for it, a flawed reanalysis for `--reference` |
| `network.toml` | the settings, written last; `sondebook simulate --config` reads them |
"""


class NetworkFolder:
    """Keeps a list of the files written, so that a new network replaces those and no others."""

    def __init__(self, folder: Path, names: list[str]) -> None:
        """Claim the names, and clear away an earlier network; edited files are moved aside."""
        self._folder, self._names = folder, [*names, "README.md"]
        if folder.exists() and not folder.is_dir():
            raise InputError("is a file; the network needs a folder", folder)
        own = self._listed()
        paths = [folder / name for name in self._names if name not in own]
        taken = [path for path in paths if path.exists() or path.is_symlink()]
        taken += [path.parent for path in paths if path.parent.is_file()]
        if taken:
            raise InputError("sondebook did not write this; choose another folder", taken[0])
        for name, checksum in own.items():
            path = folder / name
            if path.is_file() and checksum not in ("", _checksum(path)):
                _move_aside(path, folder / _EDITED)
            path.unlink(missing_ok=True)
        write_text(folder / _LIST, "".join(f"{name}\n" for name in self._names))
        write_text(folder / "README.md", _README)

    def _listed(self) -> dict[str, str]:
        listing = self._folder / _LIST
        lines = listing.read_text("utf-8", "replace").splitlines() if listing.is_file() else []
        entries = (line.partition(" ") for line in lines)
        return {name: checksum for name, _, checksum in entries if _OWN_NAME.fullmatch(name)}

    def finish(self) -> None:
        """Note what each file holds, so that a later edit can be told."""
        lines = (f"{name} {_checksum(self._folder / name)}\n" for name in self._names)
        write_text(self._folder / _LIST, "".join(lines))


def _checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _move_aside(path: Path, folder: Path) -> None:
    folder.mkdir(exist_ok=True)
    target = folder / path.name
    while target.exists():
        target = target.with_name(f"later-{target.name}")
    path.rename(target)


def settings_text(settings: NetworkSettings) -> str:
    """The settings as a config file."""
    given = {name: value for name, value in asdict(settings).items() if value is not None}
    lines = [f"{name} = {json.dumps(value)}" for name, value in given.items()]
    return "\n".join(["# Simulated data.", f"[{settings.section}]", *lines, ""])
