"""The run as a command, so that the page can say how to repeat it with a review."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

_FLAGS = {"stations": "--station"}


def rerun_of(inputs: list[Path], **options: Any) -> dict[str, Any]:
    """The arguments of ``sondebook run``, but for ``--breaks`` and ``--out``, from any folder.

    ``options`` are those of `sondebook.run`. Settings that no file holds can only be given in
    Python, so then the result is the beginning of that call.

    >>> rerun_of([], method="dai", stations=["A", "B"], strict=True, start=None)
    {'words': ['--method', 'dai', '--station', 'A', '--station', 'B', '--strict']}
    >>> rerun_of([], config={"grid": {"min_months": 60}})
    {'python': "sondebook.run([], config={'grid': {'min_months': 60}}"}
    """
    given = {name: _plain(value) for name, value in options.items() if value}
    if isinstance(given.get("config"), Mapping):
        named = "".join(f", {name}={value!r}" for name, value in given.items())
        return {"python": f"sondebook.run({_plain(inputs)!r}{named}"}
    words = _plain(inputs)
    for name, value in given.items():
        flag = _FLAGS.get(name, "--" + name.replace("_", "-"))
        for each in value if isinstance(value, list) else [value]:
            words += [flag] if each is True else [flag, str(each)]
    return {"words": words}


def _plain(value: Any) -> Any:
    if isinstance(value, PathLike):
        return str(Path(value).expanduser().resolve())
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return value
