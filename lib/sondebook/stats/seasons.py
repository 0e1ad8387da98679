"""Calendar time as numbers, and the seasonal cycle as a few harmonics."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

DAYS_PER_YEAR = 365.2425
CALENDAR_DAYS = 365


def days_since_1970(time: ArrayLike) -> NDArray[np.float64]:
    """Times as days, with their fraction.

    >>> float(days_since_1970(np.datetime64("1970-01-02T12")))
    1.5
    """
    return np.asarray(time, "datetime64[s]").astype(np.int64) / 86400.0


def calendar_year(time: ArrayLike) -> NDArray[np.int64]:
    """The year in which each time falls.

    >>> int(calendar_year(np.datetime64("1969-12-31T23")))
    1969
    """
    return np.asarray(time).astype("datetime64[Y]").astype(np.int64) + 1970


def decimal_year(time: ArrayLike) -> NDArray[np.float64]:
    """Times as years of equal length.

    >>> round(float(decimal_year(np.datetime64("2000-07-02"))), 2)
    2000.5
    """
    return 1970 + days_since_1970(time) / DAYS_PER_YEAR


def day_of_year(time: ArrayLike) -> NDArray[np.intp]:
    """Which of `CALENDAR_DAYS` equal parts of the year a time falls in, counted from 0.

    >>> int(day_of_year(np.datetime64("2001-02-01T12")))
    31
    """
    return (decimal_year(time) % 1 * CALENDAR_DAYS).astype(np.intp)


def harmonics(time: ArrayLike, count: int) -> NDArray[np.float64]:
    """Columns of a constant and the first ``count`` annual cosines and sines."""
    phase = 2 * np.pi * np.outer(decimal_year(time) % 1, np.arange(1, count + 1))
    return np.column_stack([np.ones(len(phase)), np.cos(phase), np.sin(phase)])


def fit_columns(design: NDArray[np.float64], values: NDArray[np.floating]) -> NDArray[np.float64]:
    """Least-squares coefficients (term, column) for each column of ``values``, each with its gaps.

    Terms that the data cannot tell apart share the fit; an empty column gets zeros.
    """
    valid = np.isfinite(values)
    terms = design.shape[1]
    products = (design[:, :, None] * design[:, None, :]).reshape(len(design), terms * terms)
    normal = (valid.T.astype(float) @ products).reshape(-1, terms, terms)
    moments = np.where(valid, values, 0).T.astype(float) @ design
    return np.einsum("cij,cj->ic", np.linalg.pinv(normal, rcond=1e-10, hermitian=True), moments)


def seasonal_cycle(
    time: ArrayLike, values: NDArray[np.floating], count: int = 3
) -> NDArray[np.float64]:
    """The harmonic fit, mean included, to a series or to each column of (time, column) values.

    >>> time = np.arange("2000", "2004", dtype="datetime64[D]")
    >>> cycle = 280 + 5 * np.cos(2 * np.pi * decimal_year(time))
    >>> bool(np.allclose(seasonal_cycle(time, cycle), cycle))
    True
    """
    design = harmonics(time, count)
    columns = values[:, None] if values.ndim == 1 else values
    return (design @ fit_columns(design, columns)).reshape(values.shape)
