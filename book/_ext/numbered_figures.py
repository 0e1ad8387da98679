"""Number the chapters' figures, write each as a file, and resolve citations: {fig}`name`."""

import ast
import base64
import os
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.util import logging

LOG = logging.getLogger(__name__)


class Citation(nodes.Inline, nodes.TextElement):
    """A figure's name in the text, until the page's figures are numbered."""


def cite(role: str, raw: str, text: str, *_: Any) -> tuple[list[nodes.Node], list[Any]]:
    return [Citation(raw, text)], []


def declared_names(code: str) -> list[str]:
    """The names of the figures that some code may show, in order."""
    named = [
        keyword.value
        for call in ast.walk(ast.parse(code))
        if isinstance(call, ast.Call) and ast.unparse(call.func) == "book.show"
        for keyword in call.keywords
        if keyword.arg == "name" and isinstance(keyword.value, ast.Constant)
    ]
    return [name.value for name in sorted(named, key=lambda name: name.lineno)]


def as_figure(app: Sphinx, shown: ElementTree.Element, number: str) -> nodes.figure:
    """The figure that a cell displayed, with its image taken out into a file."""
    name, image = shown.get("id"), shown.find("img")
    path = Path(app.outdir).parent / "figures" / f"figure-{number.replace('.', '-')}-{name}.png"
    path.parent.mkdir(exist_ok=True)
    path.write_bytes(base64.b64decode(image.get("src").partition(",")[2]))
    address = "../" * app.env.docname.count("/") + f"_images/{path.name}"
    caption = nodes.caption(
        "",
        "",
        nodes.strong(text=f"Figure {number}."),
        nodes.Text(f" {shown.findtext('figcaption')} "),
        nodes.raw(text=f'<a href="{address}" download>Save as PNG</a>', format="html"),
    )
    uri = "/" + Path(os.path.relpath(path, app.srcdir)).as_posix()
    picture = nodes.image(uri=uri, alt=image.get("alt"))
    return nodes.figure("", picture, caption, ids=[f"figure-{name}"], classes=["sondebook"])


def number_figures(app: Sphinx, page: nodes.document) -> None:
    """A figure that this source leaves out keeps its number, so numbers hold in every copy."""
    chapter = Path(app.env.docname).name.partition("_")[0].lstrip("0")
    numbers: dict[str, str] = {}
    drawn = set()
    for cell in list(page.findall(nodes.container)):
        if cell.get("nb_element") != "cell_code":
            continue
        for name in declared_names(next(cell.findall(nodes.literal_block)).astext()):
            numbers.setdefault(name, f"{chapter}.{len(numbers) + 1}")
        for output in list(cell.findall(nodes.raw)):
            if output.astext().startswith('<figure class="sondebook"'):
                shown = ElementTree.fromstring(output.astext())
                name = shown.get("id")
                if name in drawn:
                    LOG.warning(f"two figures are named {name}", location=cell)
                drawn.add(name)
                number = numbers.setdefault(name, f"{chapter}.{len(numbers) + 1}")
                output.replace_self(as_figure(app, shown, number))
    for citation in list(page.findall(Citation)):
        name = citation.astext()
        if name not in numbers:
            LOG.warning(f"this chapter has no figure named {name}", location=citation)
        text = f"Figure {numbers.get(name, name)}"
        link = nodes.reference(text=text, refid=f"figure-{name}")
        citation.replace_self(link if name in drawn else nodes.Text(f"{text} (left out here)"))


def setup(app: Sphinx) -> dict[str, bool]:
    app.add_role("fig", cite)
    app.connect("doctree-read", number_figures, priority=100)  # before images are collected
    return {"parallel_read_safe": True, "parallel_write_safe": True}
