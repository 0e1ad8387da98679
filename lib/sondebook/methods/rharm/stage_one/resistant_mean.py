"""A mean that trims outliers, as RHARM uses on paired flights (Madonna et al. 2022, 3.2)."""

import numpy as np
from numpy.typing import ArrayLike


def resistant_mean(values: ArrayLike, cut: float = 3.0) -> tuple[float, float, int]:
    """The mean, standard deviation and number of the values that are no outliers.

    A first pass keeps what lies within ``cut`` deviations of the median, the deviation coming from
    the median absolute one; a second does the same with the deviation of what was kept. That is
    scaled up for the lost tails of a normal distribution. One value has a deviation of 0.

    >>> mean, _, count = resistant_mean([1.0, 2.0, 3.0, 90.0])
    >>> mean, count
    (2.0, 3)
    """
    from scipy.stats import median_abs_deviation, truncnorm  # slow to import

    known = np.ravel(values)[np.isfinite(np.ravel(values))].astype(float)
    if not len(known):
        return np.nan, np.nan, 0
    distance = np.abs(known - np.median(known))
    # Where most values are equal, the mean absolute deviation takes over.
    deviation = median_abs_deviation(known, scale="normal") or distance.mean() * (np.pi / 2) ** 0.5
    for _ in range(2):
        kept = known[distance <= max(cut * deviation, distance.min())]
        deviation = kept.std(ddof=1) / truncnorm.std(-cut, cut) if len(kept) > 1 else 0.0
    return float(kept.mean()), float(deviation), len(kept)
