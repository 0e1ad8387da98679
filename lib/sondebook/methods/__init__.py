"""The homogenization methods, each whole in its own folder beside its ``recipe``.

No method imports another. Several build on the steps here, on `rs92` and on `fill`.
"""

from sondebook.core.offers import offer

__getattr__, __dir__, __all__ = offer(
    __name__, {"common": ["RECORD"], "merged": ["MERGED"], "screening": ["SCREENED"]}
)
