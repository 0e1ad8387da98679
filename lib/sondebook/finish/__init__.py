"""What every method's result gets: derived variables, all levels and precipitable water."""

from sondebook.core.offers import offer

__getattr__, __dir__, __all__ = offer(
    __name__, {"recipe": ["documented_breaks_step", "finish", "finished_step"]}
)
