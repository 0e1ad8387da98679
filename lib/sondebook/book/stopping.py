"""Ending a chapter early, as a script and as a notebook alike."""

from typing import Any


def stop_chapter() -> None:
    """End a script now; in a notebook, pass over the later cells until the book is opened anew."""
    from IPython import get_ipython

    shell = get_ipython()
    if shell is None:
        raise SystemExit(0)
    # A notebook has no way out but an error, which would fail the build.
    transformers: list[Any] = shell.input_transformers_cleanup

    def pass_over(lines: list[str]) -> list[str]:
        if any("open_book(" in line for line in lines):
            shell.input_transformers_cleanup[:] = [t for t in transformers if t is not pass_over]
            return lines
        return ["pass\n"]

    transformers.append(pass_over)
