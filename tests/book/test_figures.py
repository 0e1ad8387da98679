"""Figures in a chapter, and in the built page."""

import re
from pathlib import Path

import nbformat
import numpy as np
import pytest
from IPython.core.interactiveshell import InteractiveShell
from IPython.utils.capture import capture_output
from sphinx.cmd.build import build_main

from sondebook.book.figures import show_figure
from sondebook.book.stopping import stop_chapter
from sondebook.plots import style

EXTENSIONS = Path(__file__).resolve().parents[2] / "book" / "_ext"
DRAWINGS = {
    "line": lambda axes, y: axes.plot(y),
    "dots": lambda axes, y: axes.scatter([1, 2, 3], y),
    "bars": lambda axes, y: axes.bar([1, 2, 3], y),
    "histogram": lambda axes, y: axes.hist(y[np.isfinite(y)], [0, 2, 4], histtype="step"),
    "polygon": lambda axes, y: axes.fill([1, 2, 3], y),
    "stairs": lambda axes, y: axes.stairs(np.nan_to_num(y)),
    "band": lambda axes, y: axes.fill_between([1, 2, 3], y),
    "mesh": lambda axes, y: axes.pcolormesh([y, y]),
}


@pytest.fixture
def shell(tmp_path):
    yield InteractiveShell.instance(ipython_dir=str(tmp_path))
    InteractiveShell.clear_instance()


@pytest.mark.parametrize("kind", DRAWINGS)
@pytest.mark.parametrize("values", [[1.0, 3, 2], [np.nan] * 3], ids=["data", "none"])
def test_an_empty_frame_gives_way_to_a_sentence(kind, values, capsys, monkeypatch):
    monkeypatch.setattr("sondebook.book.figures._png", lambda *_: b"")
    figure, axes = style.panels()
    DRAWINGS[kind](axes, np.array(values))
    axes.axhline(0), axes.axvspan(1, 2)
    show_figure(figure, "Rain.", "A curve.")
    assert ("left out" in capsys.readouterr().out) == np.isnan(values[0])


def test_a_stopped_notebook_passes_over_its_cells_until_the_book_is_opened_again(shell):
    shell.push({"stop_chapter": stop_chapter, "ran": [], "open_book": list})
    for cell in ("stop_chapter()", "ran += [1]", "open_book()\nran += [2]", "ran += [3]"):
        assert shell.run_cell(cell).success
    assert shell.user_ns["ran"] == [2, 3]


def test_the_page_numbers_its_figures_cites_them_and_holds_them_as_files(shell, tmp_path):
    figure, axes = style.panels(height=1)
    axes.plot([1, 2])
    with capture_output() as captured:
        show_figure(figure, "Rain & snow.", 'A "curve".', "rain")
    shown = nbformat.v4.new_output("display_data", captured.outputs[0].data)
    cells = [
        nbformat.v4.new_markdown_cell("# Title\n\nSee {fig}`rain`, {fig}`sun` and {fig}`typo`."),
        nbformat.v4.new_code_cell('if sunny:\n    book.show(sun, name="sun")'),
        nbformat.v4.new_code_cell('book.show(rain, name="rain")', outputs=[shown]),
    ]
    metadata = {"language_info": {"name": "python"}}
    (tmp_path / "book").mkdir()
    nbformat.write(
        nbformat.v4.new_notebook(cells=cells, metadata=metadata), tmp_path / "book/07_x.ipynb"
    )
    (tmp_path / "conf.py").write_text(
        f"import sys; sys.path.append({str(EXTENSIONS)!r})\n"
        "extensions = ['myst_nb', 'numbered_figures']\n"
        "root_doc, nb_execution_mode, include_patterns = 'book/07_x', 'off', ['book/*']\n"
    )
    html, warnings = tmp_path / "_build" / "html", tmp_path / "warnings.txt"
    assert build_main([str(tmp_path), str(html), "-q", "-w", str(warnings)]) == 0

    page = (html / "book" / "07_x.html").read_text()
    assert 'href="#figure-rain">Figure 7.2</a>, Figure 7.1 (left out here)' in page
    assert "Figure 7.2.</strong> Rain &amp; snow." in page and "base64" not in page
    addresses = re.findall(r'(?:src|href)="(\S+\.png)"', page)
    assert addresses == ["../_images/figure-7-2-rain.png"] * 2
    assert (html / "book" / addresses[0]).read_bytes().startswith(b"\x89PNG")
    assert "no figure named typo" in warnings.read_text()
