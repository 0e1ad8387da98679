"""The random error of the joint method's values, which is that of any method's."""

from sondebook.methods.noise.total import with_total_uncertainty

__all__ = ["with_total_uncertainty"]
