"""The robust estimators of one window, straight from their formulas in numpy."""

import numpy as np


def median_and_mad(window):
    if not len(window):
        return np.nan, np.nan
    median = np.median(window)
    return median, 1.4826 * np.median(np.abs(window - median)) or np.nan


def direct_huber(window):
    centre, scale = median_and_mad(window)
    while not np.isnan(scale):
        updated = np.minimum(np.maximum(window, centre - 1.5 * scale), centre + 1.5 * scale).mean()
        if abs(updated - centre) < 1e-6 * scale:
            return centre, scale
        centre = updated
    return np.nan, np.nan


def direct_biweight(window):
    median, scale = median_and_mad(window)
    if np.isnan(scale):
        return np.nan, np.nan
    deviation = window - median
    u2 = np.minimum((deviation / (1.5 * scale)) ** 2, 1)
    weight = (1 - u2) ** 2
    spread = np.sqrt(len(window) * ((deviation * weight) ** 2).sum())
    return median + deviation @ weight / weight.sum(), spread / abs((1 - u2) @ (1 - 5 * u2))
