"""Showing a figure in a notebook, with its caption and alternative text."""

import base64
import io
import os
import re
from html import escape
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure
from matplotlib.transforms import Bbox

from sondebook.core.errors import InputError
from sondebook.plots import style

_DOTS_PER_INCH = 130
_STAMP_INCHES = 0.16


def show_figure(figure: Figure, caption: str, alt: str, simulated: bool) -> None:
    """Display a figure; also save it, if ``SONDEBOOK_FIGURES`` names a folder."""
    from IPython import get_ipython
    from IPython.display import display

    if not (caption and alt):
        raise InputError("a figure needs a caption and alternative text")
    if simulated:
        stamp: dict[str, Any] = {"ha": "right", "va": "top", "fontsize": 8, "color": style.GREY}
        figure.text(0.995, 0, "Simulated data", fontstyle="italic", **stamp)
    # The page grows by a strip for the stamp. A tight box would pull legends down onto it.
    width, height = figure.get_size_inches()
    page_box = Bbox([[0, -_STAMP_INCHES * simulated], [width, height]])
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=_DOTS_PER_INCH, bbox_inches=page_box)
    if folder := os.environ.get("SONDEBOOK_FIGURES"):
        Path(folder).mkdir(parents=True, exist_ok=True)
        name = re.sub(r"\W+", "-", caption.lower())[:60].strip("-")
        Path(folder, f"{name}.png").write_bytes(image.getvalue())
    source = f"data:image/png;base64,{base64.b64encode(image.getvalue()).decode()}"
    page = (
        f'<figure class="sondebook"><img src="{source}" alt="{escape(alt)}">'
        f"<figcaption>{escape(caption)}</figcaption></figure>"
    )
    if get_ipython():
        display({"text/html": page, "text/plain": f"Figure: {caption}"}, raw=True)
    else:
        print(f"Figure: {caption}")
