"""The built book in Chromium, offline. Run after `make book`; skipped where none is built."""

import re
from pathlib import Path
from urllib.parse import unquote, urlsplit

import pytest

from support.browser import chromium, opened

ROOT = Path(__file__).resolve().parents[2]
HTML = ROOT / "_build" / "html"
SOURCES = [*(ROOT / "book").glob("[0-9]*.py"), *(ROOT / "book" / "manual").glob("*.md")]
PAGES = sorted(source.relative_to(ROOT).with_suffix(".html") for source in SOURCES)

pytestmark = pytest.mark.skipif(not (HTML / "index.html").is_file(), reason="needs `make book`")


@pytest.fixture(scope="module")
def browser():
    with chromium() as started:
        yield started


def is_broken(address):
    parts = urlsplit(address)
    target = Path(unquote(parts.path))
    if not target.is_file():
        return True
    return bool(parts.fragment) and f'id="{unquote(parts.fragment)}"' not in target.read_text()


@pytest.mark.parametrize("name", PAGES, ids=lambda path: path.stem)
def test_a_page_shows_its_mathematics_and_figures_and_nothing_stray(browser, name):
    with opened(browser, HTML / name) as page:
        page.wait_for_function(
            "[...document.querySelectorAll('.math')].every(m => m.querySelector('mjx-container'))"
        )
        assert page.locator("mjx-merror, .stderr, .traceback").count() == 0
        images = page.eval_on_selector_all(
            "article img", "s => s.map(i => [i.naturalWidth, i.alt])"
        )
        assert all(width > 0 and alt for width, alt in images)
        assert images or name.parent.name == "manual"
        links = page.eval_on_selector_all("a[href]", "s => s.map(a => a.href)")
        assert [a for a in set(links) if a.startswith("file:") and is_broken(a)] == []
        text = page.locator("article.bd-article").inner_text()
        assert not re.search(rf"\w+Warning\b|{re.escape(str(ROOT))}|/tmp/|\{{cite", text)
