"""What happened to a value, as the bits of ``<name>_flag``."""

from enum import IntFlag

import numpy as np
from numpy.typing import ArrayLike, NDArray

FLAG_DTYPE = np.uint16


class Flag(IntFlag):
    """The bits are part of the file format: add new ones, never renumber."""

    REJECTED = 1  # failed quality control; NaN under the plain name
    ESTIMATED = 2  # not observed, or an artificial report replaced
    CLIPPED = 4  # held at a physical limit after adjustment
    DERIVED = 8  # computed from another reported quantity, such as DPD from RH
    CORRECTED = 16  # a physical correction for a known sonde was applied
    ADJUSTED = 32  # a statistical adjustment was applied
    UNADJUSTED = 64  # needed a correction or adjustment that could not be estimated
    REMOVED_BY_NOAA = 128  # -8888 in IGRA
    PASSED_NOAA_TIER_1 = 256  # IGRA's flag A
    PASSED_NOAA_TIER_2 = 512  # IGRA's flag B


def with_flag(flags: ArrayLike, flag: Flag, where: ArrayLike) -> NDArray[np.uint16]:
    """Return a copy of ``flags`` with ``flag`` set where asked.

    >>> with_flag([0, 1], Flag.CLIPPED, [False, True]).tolist()
    [0, 5]
    """
    return np.asarray(flags, FLAG_DTYPE) | np.asarray(where, bool) * FLAG_DTYPE(flag)


def has_flag(flags: ArrayLike, flag: Flag) -> NDArray[np.bool_]:
    """Tell where any bit of ``flag`` is set.

    >>> has_flag([0, 5], Flag.CLIPPED).tolist()
    [False, True]
    """
    return (np.asarray(flags, FLAG_DTYPE) & FLAG_DTYPE(flag)) != 0
