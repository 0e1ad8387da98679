"""Dewpoint depressions as they were reported: in steps, and with 30 K as a code for dry air."""

import numpy as np
from numpy.typing import NDArray

DRY_CODE = 30.0  # K; long stood for "below 20 % RH" (Dai et al. 2011, section 2)
_CODE_TOLERANCE = 0.01  # K; the paper's bin [29.99, 30.01)


def is_code(depression: NDArray[np.floating]) -> NDArray[np.bool_]:
    """Mark the reports of exactly 30 K.

    >>> is_code(np.array([29.9, 30.0, np.nan])).tolist()
    [False, True, False]
    """
    return np.abs(depression - DRY_CODE) < _CODE_TOLERANCE


def as_reported(depression: NDArray[np.floating]) -> NDArray[np.float64]:
    """Make equal reports equal again; single precision parts them in the fifth decimal.

    >>> as_reported(np.float32([256.05]) - np.float32([251.05])).tolist()
    [5.0]
    """
    return depression.astype(float).round(3)
