"""Independent series to set beside a station: reanalyses, tables and GPS water vapour."""

from sondebook.core.offers import offer

__getattr__, __dir__, __all__ = offer(__name__, {})
