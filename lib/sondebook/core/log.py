"""What a stage dropped, guessed or skipped, carried in a Dataset's attributes to ``run.json``."""

from collections import Counter
from collections.abc import Iterable, Mapping

import xarray as xr


def logged(
    data: xr.Dataset, counts: Mapping[str, int] | None = None, notes: Iterable[str] = ()
) -> xr.Dataset:
    """Return ``data`` with counts added to its tally and sentences added to its notes.

    >>> once = logged(xr.Dataset(), {"duplicate_soundings": 2, "bad_lines": 0})
    >>> logged(once, {"duplicate_soundings": 1}, ["Too short."]).attrs
    {'counts': {'duplicate_soundings': 3}, 'notes': ['Too short.']}
    """
    tally = Counter(data.attrs.get("counts", {}))
    tally.update({name: int(count) for name, count in (counts or {}).items() if count})
    sentences = list(dict.fromkeys([*data.attrs.get("notes", []), *notes]))
    return data.assign_attrs(counts=dict(tally), notes=sentences)
