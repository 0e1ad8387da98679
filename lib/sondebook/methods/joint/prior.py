"""What the joint method expects of a change of instrument, and of the climate, before any data."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from sondebook.core.layout import MANDATORY_HPA
from sondebook.core.levels import HUMID_LEVELS
from sondebook.core.settings import Section
from sondebook.methods.joint.covariance import leading_factor, smooth_kernel
from sondebook.methods.joint.dekads import PER_MONTH, dekad_of
from sondebook.methods.joint.mixture import SizeMixture
from sondebook.methods.joint.quantile_bands import BAND_CENTRES
from sondebook.physics.humidity import (
    ZERO_CELSIUS,
    log_saturation_slope,
    relative_humidity_from_depression,
)

Floats = NDArray[np.floating]

# Scale heights above 1000 hPa; the surface, which comes first, counts as 0.
ALTITUDE = np.concatenate([[0.0], np.log(1000 / MANDATORY_HPA)])
IS_ALOFT = np.arange(len(ALTITUDE)) > 0
# From 500 hPa up, cold slows and dulls a hygrometer.
COLDNESS = np.maximum(ALTITUDE[:HUMID_LEVELS] - np.log(2), 0)
# On (band, shape): smooth ways for a humidity step to vary from moist to dry air.
BAND_SHAPES = leading_factor(smooth_kernel(BAND_CENTRES, 0.7), 0.995)
# Agung, El Chichón and Pinatubo warmed the lower stratosphere by 1 to 3 K within half a year
# (Angell 1997, J. Geophys. Res. 102, 9479). K, by level, for an eruption of unknown strength.
_ERUPTIONS = dekad_of(np.array(["1963-03-17", "1982-04-04", "1991-06-15"], "datetime64[s]"))
_ERUPTION_MONTHS = 5
ERUPTION_KELVIN = np.interp(ALTITUDE, np.log(1000 / np.array([200, 100, 50])), [0.15, 0.8, 1.5])
FIRST_JOLT = 3  # the level from which humidity is compared with that below, clear of the ground
_SATURATED_DEPRESSION = 2.0  # K: even at saturation a hygrometer can err, by about 2 %RH
_DRIFT_CHANCES = np.array([0.8, 0.18, 0.02])  # of the usual drift, a large one and a huge one
_COLD_SPAN = 50.0  # K
_DRIEST_SHARE = 0.1  # in drier air, a wrong zero runs into the end of the scale


@dataclass(frozen=True)
class StepSettings(Section):
    """Where the joint method's prior starts. Design choices, checked on planted steps.

    Only their order of magnitude matters: the sizes are learnt from the network in hand.
    """

    section: ClassVar[str] = "joint_prior"

    temperature: float = 0.4
    """K. The usual step at 200 hPa; half of it at the ground, and more aloft."""
    solar_temperature: float = 0.5
    """K. The same for the part that comes with full daylight."""
    humidity: float = 0.15
    """The usual step, as a share of the dewpoint depression."""
    hygrometer: tuple[float, ...] = (0.05, 0.01, 0.1, 0.1, 0.03)
    """The usual steps in a hygrometer's calibration: its gain, its zero, its exponent, and the
    change of gain and of exponent over the first 50 K below freezing."""
    lag: float = 0.1
    """The usual change in the share of the level below that a hygrometer still reports, at 50 K
    below freezing; half of it at freezing."""
    rotation: float = 5.0
    """Degrees. The usual change of north alignment."""
    wind: float = 0.3
    """m/s. Other steps in wind, which are allowed for and not removed."""
    roughness: float = 0.15
    """The part of a step that differs from each level to the next, as a share of the usual step."""
    vertical_scale: float = 1.5
    """Scale heights over which the rest of a step keeps its shape."""
    multiples: tuple[float, ...] = (0.01, 0.35, 1.0, 2.5, 6.0, 20.0)
    """The sizes that a step may have, as multiples of the usual one."""
    chances: tuple[float, ...] = (0.25, 0.2, 0.4, 0.12, 0.025, 0.005)
    """The probability of each multiple."""
    trend_per_step: float = 0.5
    """The usual real trend of wind per decade, as a share of the usual step."""
    temperature_trend: tuple[float, ...] = (0.2, 0.5)
    """K per decade. The usual real trend in the troposphere, and in the stratosphere."""
    humidity_trend: float = 0.1
    """That of humidity, as a share of the usual step: relative humidity barely follows warming."""
    drift: float = 0.7
    """The usual drift of a sonde that drifts, over ten years, as a share of the usual step."""
    drifting_share: float = 0.3
    """The share of sondes that drift."""
    memory_months: float = 12.0
    """The e-folding time of slow natural variability, whose size is fitted."""

    def __post_init__(self) -> None:
        self.require(len(self.multiples) == len(self.chances) > 0, "give chances for all multiples")
        self.require(len(self.hygrometer) == 5, "hygrometer takes five numbers")
        self.require(len(self.temperature_trend) == 2, "temperature_trend takes two numbers")
        self.require(self.drifting_share <= 1, "drifting_share cannot exceed 1")
        for name, value in vars(self).items():
            self.require(bool(np.all(np.asarray(value) > 0)), f"{name} must be positive")

    @property
    def mixture(self) -> SizeMixture:
        total = sum(self.chances)
        return SizeMixture(self.multiples, tuple(chance / total for chance in self.chances))

    @property
    def drift_mixture(self) -> SizeMixture:
        share = self.drifting_share
        return SizeMixture((0.01, 1.0, 2.5, 8.0), (1 - share + 1e-9, *share * _DRIFT_CHANCES))

    def temperature_trends(self) -> Floats:
        """The usual real trend at each level, in K per decade."""
        return np.interp(ALTITUDE, np.log(1000 / np.array([250, 70])), self.temperature_trend)

    def depression_step(self, depression: Floats) -> Floats:
        """The usual step at a dewpoint depression, in K."""
        return self.humidity * (depression + _SATURATED_DEPRESSION)

    def calibration_steps(self, temperature: Floats, depression: Floats) -> Floats:
        """On a new last axis: what each usual step in `hygrometer` does to a depression, in K.

        A sensor does not know its level, only the air around it. So these few shapes tie all
        levels and quantiles together, and are measured far better than any one of them.
        """
        share = relative_humidity_from_depression(temperature, depression) / 100
        cold, dry = np.maximum(ZERO_CELSIUS - temperature, 0) / _COLD_SPAN, -np.log(share)
        shapes = [np.ones_like(dry), 1 / (share + _DRIEST_SHARE), dry, cold, cold * dry]
        per_logarithm = 1 / log_saturation_slope(temperature - depression)
        return np.stack(shapes, axis=-1) * self.hygrometer * per_logarithm[..., None]

    def lag_step(self, temperature: Floats, depression: Floats) -> Floats:
        """What the usual step in `lag` does to a depression, in K for each unit of `lag_pull`."""
        cold = np.maximum(ZERO_CELSIUS - temperature, -_COLD_SPAN / 2) / _COLD_SPAN
        return self.lag * (1 + cold) / 2 / log_saturation_slope(temperature - depression)

    def smooth(self, sizes: Floats) -> Floats:
        """The covariance of a smooth step over the first levels; the surface has no part in it."""
        aloft = sizes * IS_ALOFT[: len(sizes)]
        return np.outer(aloft, aloft) * smooth_kernel(ALTITUDE[: len(sizes)], self.vertical_scale)

    def rough(self, sizes: Floats) -> Floats:
        """The covariance of the rest; the surface has its own instrument, and its own step."""
        return np.diag((sizes * np.where(IS_ALOFT[: len(sizes)], self.roughness, 1)) ** 2)

    def profile(self, sizes: Floats) -> Floats:
        """The covariance of a whole step."""
        return self.smooth(sizes) + self.rough(sizes)


def lag_pull(temperature: Floats, depression: Floats) -> Floats:
    """On (time, humid level): how much drier the level below is, as a logarithm; 0 at the first."""
    relative = relative_humidity_from_depression(temperature[:, :HUMID_LEVELS], depression)
    logarithm = np.log(np.maximum(relative, 100 * _DRIEST_SHARE / 2))
    pull = np.diff(logarithm, axis=1, prepend=np.nan)
    pull[:, :2] = 0
    return pull


def erupting(months: NDArray[np.int64]) -> Floats:
    """For months given by their first dekads, the share of an eruption's effect that is new."""
    since = (months[:, None] - _ERUPTIONS) // PER_MONTH + 1
    # The months err alike, so that their variances add up to more than that of the whole.
    return ((since >= 0) & (since < _ERUPTION_MONTHS)).sum(axis=1) * 2 / _ERUPTION_MONTHS


def growth_with_height() -> Floats:
    """The size of temperature steps by level, 1 at 200 hPa: thin air ventilates a sensor badly."""
    return 0.5 + 0.5 * ALTITUDE / np.log(5)


def rotation_pattern(mean_wind: Floats, degrees: float) -> Floats:
    """How a small clockwise turn changes mean winds given as all eastward, then all northward.

    >>> rotation_pattern(np.array([10.0, 0.0]), 5.0).round(2).tolist()
    [0.0, -0.87]
    """
    eastward, northward = np.split(np.nan_to_num(mean_wind), 2)
    return np.deg2rad(degrees) * np.concatenate([northward, -eastward])
