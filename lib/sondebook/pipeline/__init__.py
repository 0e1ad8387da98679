"""Running steps over stations: settings, workers, the stage cache and the output folder."""

from sondebook.core.offers import offer

__getattr__, __dir__, __all__ = offer(
    __name__, {"diagnostics": ["errors_step", "monthly_step", "observations_step", "trends_step"]}
)
