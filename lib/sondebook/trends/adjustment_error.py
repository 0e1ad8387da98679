"""What the uncertainty of the adjustments does to a trend."""

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from sondebook.core import layout
from sondebook.core.layout import ENSEMBLE, FROM_ADJUSTMENT
from sondebook.stats.trend_fit import slope_weights
from sondebook.trends.monthly import FROM_HOURS, JOINT_ENSEMBLE, as_rows

Floats = NDArray[np.float64]

_PARENTS = {
    layout.RELATIVE_HUMIDITY: (layout.DEPRESSION,),
    layout.SPECIFIC_HUMIDITY: (layout.TEMPERATURE, layout.DEPRESSION),
    layout.PRECIPITABLE_WATER: (layout.TEMPERATURE, layout.DEPRESSION),
    layout.SPEED: layout.WIND_COMPONENTS,
}
_MOIST_HPA = 700  # most of a column's water lies below this level


def trend_adjustment_uncertainty(monthly: xr.Dataset, name: str) -> Floats:
    """By level, the standard uncertainty per decade that the adjustments give a variable's trend.

    It is the spread of the trend over the ensemble where there is one, else `accumulating_steps`.
    A derived variable takes the second, scaled by the ratio of the two in its primary variables.
    The allowance for a change of launch hour counts as an adjustment.
    """
    return np.sqrt(_sonde_variance(monthly, name) + _step_variance(monthly, name, FROM_HOURS))


def trend_errors(monthly: xr.Dataset, name: str) -> Floats:
    """On (level, 1 + member), a trend's errors in the form that a mean of stations can average.

    The members are the slopes of an ensemble that was drawn jointly for all stations. The first
    column is the standard uncertainty from all else, which a mean must take as common to them.
    """
    if not (monthly.attrs.get(JOINT_ENSEMBLE) and name + ENSEMBLE in monthly):
        return trend_adjustment_uncertainty(monthly, name)[:, None]
    from_hours = _step_variance(monthly, name, FROM_HOURS) ** 0.5
    return np.column_stack([from_hours, _member_slopes(monthly, name).T])


def combined_error(errors: NDArray[np.floating]) -> NDArray[np.floating]:
    """The standard uncertainty that `trend_errors`, or a mean of them, amount to.

    >>> float(combined_error(np.array([3.0, 4, -4])))
    5.0
    """
    members = errors[..., 1:]
    return np.sqrt(errors[..., 0] ** 2 + (members**2).sum(-1) / max(members.shape[-1], 1))


def _sonde_variance(monthly: xr.Dataset, name: str) -> Floats:
    if name + ENSEMBLE in monthly:
        return _ensemble_variance(monthly, name)
    variance = _step_variance(monthly, name)
    parents = [parent for parent in _PARENTS.get(name, ()) if parent + ENSEMBLE in monthly]
    if parents:
        members = np.sum([_ensemble_variance(monthly, parent) for parent in parents], axis=0)
        steps = np.sum([_step_variance(monthly, parent) for parent in parents], axis=0)
        if name == layout.PRECIPITABLE_WATER:
            moist = monthly["pressure"].to_numpy() >= _MOIST_HPA
            members, steps = members[moist].sum(keepdims=True), steps[moist].sum(keepdims=True)
        variance = variance * np.divide(members, steps, out=np.ones_like(steps), where=steps > 0)
    return variance


def accumulating_steps(weights: Floats, uncertainty: NDArray[np.floating]) -> Floats:
    """The variance of Σ w·error, for errors that add up in steps away from the best-known month.

    Two months on one side of it share the smaller of their errors, cov = min(u², u'²). Opposite
    sides are independent, and what all months share does not tilt a line.

    >>> float(accumulating_steps(np.array([-2.0, -1, 1, 2]), np.array([0.5, 0.5, 0, 0])) ** 0.5)
    1.5
    """
    variance = np.asarray(uncertainty, float) ** 2
    known = np.where(np.isfinite(variance) & (weights != 0), variance, np.inf)
    floor = known.min(-1, keepdims=True, initial=np.inf)
    excess = np.where(np.isfinite(known), variance - np.where(np.isfinite(floor), floor, 0), 0)
    later = np.cumsum(known == floor, axis=-1) > 0
    total = np.zeros(weights.shape[:-1])
    for side in (excess * later, excess * ~later):
        if side.any():
            order = np.argsort(-side, axis=-1)
            steps = -np.diff(np.take_along_axis(side, order, -1), append=0)
            total += (steps * np.take_along_axis(weights, order, -1).cumsum(-1) ** 2).sum(-1)
    return total


def _step_variance(monthly: xr.Dataset, name: str, ending: str = FROM_ADJUSTMENT) -> Floats:
    series = as_rows(monthly, name)
    if name + ending not in monthly:
        return np.zeros(len(series))
    return accumulating_steps(slope_weights(series), as_rows(monthly, name + ending))


def _ensemble_variance(monthly: xr.Dataset, name: str) -> Floats:
    return (_member_slopes(monthly, name) ** 2).mean(0)


def _member_slopes(monthly: xr.Dataset, name: str) -> Floats:
    members = np.nan_to_num(monthly[name + ENSEMBLE].to_numpy())
    in_segment = monthly["segment_index"].to_numpy()[:, None] == np.arange(members.shape[1])
    leverage = slope_weights(as_rows(monthly, name)) @ in_segment
    return np.einsum("msp,ps->mp", members, leverage)
