"""The folder of a simulated network: whose files are in it, and what it says of itself."""

import json
from dataclasses import asdict
from pathlib import Path

from sondebook.core.errors import InputError
from sondebook.core.files import write_text
from sondebook.simulate.settings import NetworkSettings

_LIST = ".sondebook-simulated"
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
| `network.toml` | the settings, written last; `sondebook simulate --config` reads them |
"""


def claim_folder(folder: Path, names: list[str]) -> None:
    """Clear away an earlier network, and refuse to go on if ``names`` would replace other files."""
    if folder.exists() and not folder.is_dir():
        raise InputError("this is a file, not a folder", folder)
    names, listing = [*names, "README.md"], folder / _LIST
    own = listing.read_text("utf-8").splitlines() if listing.is_file() else []
    own = [name for name in own if (folder / name).resolve().is_relative_to(folder.resolve())]
    for name in sorted(set(names) - set(own)):
        if (folder / name).exists():
            raise InputError("sondebook did not write this; choose another folder", folder / name)
    for name in own:
        (folder / name).unlink(missing_ok=True)
    write_text(listing, "\n".join(names) + "\n")
    write_text(folder / "README.md", _README)


def settings_text(settings: NetworkSettings) -> str:
    """The settings as a config file."""
    given = {name: value for name, value in asdict(settings).items() if value is not None}
    lines = [f"{name} = {json.dumps(value)}" for name, value in given.items()]
    return "\n".join(["# Simulated data.", f"[{settings.section}]", *lines, ""])
