"""The order in which systematic and random errors are treated (Browning and Hering 2014, 4.2)."""

from collections.abc import Callable, Sequence
from typing import Literal, NamedTuple, get_args

import numpy as np
from numpy.typing import NDArray

from sondebook.stats.robust import Floats

Order = Literal["sys-ran", "ran-sys", "sys-ran-sys", "ran-sys-ran"]
ORDERS: tuple[Order, ...] = get_args(Order)
SYSTEMATIC, RANDOM = "sys", "ran"


class Treated(NamedTuple):
    """What a sequence would add to each value, and which values it rejects."""

    adjustment: Floats
    rejected: NDArray[np.bool_]


def stages_before_last(stage: str, order: Order) -> list[str]:
    """The stages that come before the last one of a kind.

    >>> stages_before_last(SYSTEMATIC, "sys-ran-sys"), stages_before_last(SYSTEMATIC, "sys-ran")
    (['sys', 'ran'], [])
    """
    stages = order.split("-")
    return stages[: max(index for index, name in enumerate(stages) if name == stage)]


def treat(
    values: Floats,
    stages: Sequence[str],
    homogenize: Callable[[Floats], Floats],
    find_errors: Callable[[Floats], NDArray[np.bool_]],
) -> Treated:
    """Run the stages in turn, each without the values rejected so far.

    ``homogenize`` gives the adjustment for unadjusted values, so a second "sys" replaces the
    first. ``find_errors`` sees adjusted values, and a second "ran" adds to the first.
    """
    adjustment, rejected = np.zeros(values.shape), np.zeros(values.shape, bool)
    for stage in stages:
        kept = np.where(rejected, np.nan, values) if rejected.any() else values
        if stage == SYSTEMATIC:
            adjustment = homogenize(kept)
        else:
            rejected = rejected | find_errors(kept + adjustment)
    return Treated(adjustment, rejected)
