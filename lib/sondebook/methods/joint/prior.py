"""What the joint method expects of a change of instrument, and of the climate, before any data."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from sondebook.core.layout import MANDATORY_HPA
from sondebook.core.levels import HUMID_LEVELS
from sondebook.core.settings import Section
from sondebook.methods.joint.adjust.pooling import SizeMixture
from sondebook.methods.joint.covariance import leading_factor, smooth_kernel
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
_SATURATED_DEPRESSION = 2.0  # K: even at saturation a hygrometer can err, by about 2 %RH
_COLD_SPAN = 50.0  # K
_DRIEST_SHARE = 0.1  # in drier air, a wrong zero runs into the end of the scale


@dataclass(frozen=True)
class StepSettings(Section):
    """The joint method's prior. These are design choices, checked on simulated networks.

    Only their order of magnitude matters: each break's size is learnt through the mixture.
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
    """The usual real trend per decade, as a share of the usual step."""
    memory_months: float = 12.0
    """The e-folding time of slow natural variability, whose size is fitted."""

    def __post_init__(self) -> None:
        self.require(len(self.multiples) == len(self.chances) > 0, "give chances for all multiples")
        self.require(len(self.hygrometer) == 5, "hygrometer takes five numbers")
        for name, value in vars(self).items():
            self.require(bool(np.all(np.asarray(value) > 0)), f"{name} must be positive")

    @property
    def mixture(self) -> SizeMixture:
        total = sum(self.chances)
        return SizeMixture(self.multiples, tuple(chance / total for chance in self.chances))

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
