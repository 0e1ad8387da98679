"""``report.html``: one offline page on what a run read, found and changed."""

from sondebook.core.offers import offer

__getattr__, __dir__, __all__ = offer(__name__, {"page": ["write_report"]})
