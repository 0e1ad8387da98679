"""The vocabulary that every layer shares: variables, flags, tables, settings and errors.

Nothing here computes, and nothing knows of a method or a file format.
"""

from sondebook.core.offers import offer

__getattr__, __dir__, __all__ = offer(
    __name__,
    {"break_table": ["break_dates"], "errors": ["InputError"], "flags": ["Flag", "has_flag"]},
)
