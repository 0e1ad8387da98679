"""Ten made-up climates for the series model. The paper's ten stations are not named in it."""

import numpy as np

from sondebook.simulate.series.model import DAY_KNOTS, HOUR_KNOTS, SeriesModel
from sondebook.stats.skew_t import SkewT

# Made up, to span what the lower troposphere does. In K: mean, seasonal and daily amplitude, trend
# a decade; then φ over 12 hours, and the innovations' scale (K), skew and degrees of freedom.
_MADE_UP = {
    "rainforest": (291, 0.6, 0.4, 0.10, 0.40, 0.8, 0.0, 12),
    "monsoon": (292, 2.5, 0.7, 0.15, 0.55, 1.1, 0.8, 8),
    "savanna": (293, 2.0, 1.2, 0.15, 0.55, 1.3, -0.6, 9),
    "desert": (291, 9.0, 2.0, 0.30, 0.75, 2.2, -1.5, 7),
    "steppe": (281, 12.0, 1.5, 0.25, 0.75, 3.0, -1.0, 8),
    "mediterranean": (283, 7.0, 0.6, 0.25, 0.80, 1.9, -0.5, 7),
    "oceanic": (276, 5.0, 0.3, 0.15, 0.70, 2.5, 0.5, 15),
    "continental": (274, 12.0, 0.6, 0.25, 0.78, 3.2, -0.8, 8),
    "subarctic": (267, 14.0, 0.4, 0.35, 0.82, 2.9, 0.6, 6),
    "polar": (258, 11.0, 0.1, 0.45, 0.85, 2.4, 1.2, 5),
}
_MINUTES_OFF = np.array([-60, -30, 0, 0, 0, 0, 0, 0, 30, 60])


def _model(
    mean: float, seasonal: float, daily: float, trend: float, persistence: float, *shape: float
) -> SeriesModel:
    by_hour = -daily * np.cos(2 * np.pi * np.arange(HOUR_KNOTS) / HOUR_KNOTS)
    by_day = mean - seasonal * np.cos(2 * np.pi * np.arange(DAY_KNOTS) / DAY_KNOTS)
    launches = (_MINUTES_OFF / 60, 12 + _MINUTES_OFF / 60)
    return SeriesModel(np.r_[by_hour, by_day, trend / 10], persistence, SkewT(0, *shape), launches)


MADE_UP_CLIMATES = {f"made-up {name}": _model(*row) for name, row in _MADE_UP.items()}
