"""RHARM's GRUAN-like processing of the RS92: Madonna et al. 2022, section 3.1."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from sondebook.core import layout
from sondebook.core.settings import Section
from sondebook.methods.rharm.stage_one.actinic_flux import FluxModel
from sondebook.methods.rs92.nrbc import saturation_ratio
from sondebook.methods.rs92.published import (
    Floats,
    along_pressure,
    heating_factor,
    packaged_table,
    vaisala_correction,
)

Flux = Callable[[ArrayLike, ArrayLike], tuple[Floats, Floats]]


@dataclass(frozen=True)
class StageOneSettings(Section):
    """RHARM's Stage I: adjustments for known sondes (Madonna et al. 2022, sections 3.1-3.2)."""

    section: ClassVar[str] = "rharm_stage_one"

    first_year: int = 2004
    """Earlier soundings are left to Stage II (section 3)."""
    rsn2010_from_year: int = 2011
    """From then on Vaisala's table is RSN2010, released in December 2010; before, RSN2005."""
    heating_coefficient: float = 0.18
    """a, in K (Eq. 1)."""
    heating_exponent: float = 0.55
    """b (Eq. 1)."""
    ascent_speed: float = 5.0
    """m/s; v of Eq. 2."""
    release_lead_minutes: float = 45.0
    """How early an unreported release is put. A design choice: real ones are 30 to 75 early."""
    flux_table: Path | None = None
    """A table of ``pressure,solar_elevation,clear,cloudy`` (W m-2) in place of the fitted flux."""
    sonde_table: Path | None = None
    """Adjustments for other sonde types, from paired flights (section 3.2)."""
    hygrometer_heating: Literal["printed", "sensor"] = "printed"
    """What g multiplies: the change of temperature (Eq. 6), or the sensor's heating (GRUAN)."""
    humidity_top_hpa: float = 250.0
    """Neither stage adjusts humidity above this level (section 3)."""
    cloudy_percent: float = 95.0
    """A sounding with more RH at any level counts as cloudy (section 3.1)."""
    ventilation_uncertainty: float = 0.2
    """As a share of the radiation correction (Eq. 5, as RHARM's authors compute it)."""
    model_uncertainty: float = 0.2
    """K, from a and b (Eq. 5)."""
    random_kelvin: float = 0.15
    """Random uncertainty of temperature (Eq. 5)."""
    random_percent: float = 2.0
    """Random uncertainty of relative humidity (Eq. 7)."""
    random_wind: float = 0.15
    """m/s. Random uncertainty of each wind component (section 3.1)."""
    interpolation_uncertainty: tuple[float, float, float] = (0.25, 0.5, 0.05)
    """K, %RH and m/s, added for sondes that are adjusted by table (section 3.2)."""

    def __post_init__(self) -> None:
        self.require(self.ascent_speed > 0, "ascent_speed must be positive")
        self.require(self.release_lead_minutes >= 0, "release_lead_minutes cannot be negative")
        self.require(self.heating_exponent > 0, "heating_exponent must be positive")
        smallest = min(self.random_kelvin, self.random_percent, self.random_wind)
        self.require(smallest > 0, "the random uncertainties must be positive")

    def by_variable(self, variable: str) -> tuple[float, float]:
        """The random and the interpolation uncertainty of a variable."""
        kind = {layout.TEMPERATURE: 0, layout.RELATIVE_HUMIDITY: 1}.get(variable, 2)
        random = (self.random_kelvin, self.random_percent, self.random_wind)
        return random[kind], self.interpolation_uncertainty[kind]


PAPER, FITTED_FLUX = StageOneSettings(), FluxModel()


class Radiation(NamedTuple):
    """The thermometer's radiation terms, in K."""

    vaisala: Floats  # what the manufacturer took off
    heating: Floats  # ΔT, the best estimate (Eq. 3)
    adjustment: Floats  # what RHARM adds to the reported temperature (Eq. 4)
    uncertainty: Floats  # Eq. 5 without its random term


def radiation(
    pressure: ArrayLike,
    elevation: ArrayLike,
    year: ArrayLike,
    settings: StageOneSettings = PAPER,
    flux: Flux = FITTED_FLUX,
) -> Radiation:
    """Eqs. 1 to 5. In the dark, or under an unknown sun, Vaisala's correction stays.

    >>> [round(float(kelvin), 2) for kelvin in radiation(100, 30, 2012)]
    [0.36, 0.3, 0.18, 0.23]
    """
    hpa, degrees, years = np.broadcast_arrays(np.asarray(pressure, float), elevation, year)
    watts, watts_doubt = flux(hpa, degrees)
    lit, recent = watts > 0, years >= settings.rsn2010_from_year
    vaisala = np.zeros(hpa.shape)
    vaisala[lit & recent] = vaisala_correction(hpa[lit & recent], degrees[lit & recent], "rsn2010")
    vaisala[lit & ~recent] = vaisala_correction(
        hpa[lit & ~recent], degrees[lit & ~recent], "rsn2005"
    )
    ventilated = np.where(lit, watts, 0) / (hpa * settings.ascent_speed)
    heating = (settings.heating_coefficient * ventilated**settings.heating_exponent + vaisala) / 2
    from_flux = heating * np.divide(watts_doubt, watts, out=np.zeros(hpa.shape), where=lit)

    residuals = packaged_table("rs92_residuals")
    residual, doubt = (along_pressure(residuals, name, pressure) for name in ("dT_r_K", "u_dT_r_K"))
    variance = from_flux**2 + (settings.ventilation_uncertainty * heating) ** 2
    variance = variance + settings.model_uncertainty**2 + doubt**2
    return Radiation(vaisala, heating, vaisala - heating + residual, np.sqrt(variance))


def adjusted_humidity(
    relative_humidity: ArrayLike,
    temperature: ArrayLike,
    pressure: ArrayLike,
    year: ArrayLike,
    terms: Radiation,
    settings: StageOneSettings = PAPER,
) -> tuple[Floats, Floats]:
    """f RH e_s(T + g ΔT) / e_s(T) (Eq. 6), and Eq. 7 without its random term, in %.

    ``temperature`` is the reported one. The result is not held at 100 %.
    """
    measured = np.asarray(relative_humidity, float)
    kelvin = np.asarray(temperature, float) + terms.adjustment
    table = packaged_table("rs92_residuals")
    calibration, calibration_doubt = (
        np.where(
            terms.heating > 0,
            along_pressure(table, f"{name}_day", pressure),
            along_pressure(table, f"{name}_night", pressure),
        )
        for name in ("f_rh", "u_f_rh")
    )
    g, g_doubt = heating_factor(year)
    warming = terms.adjustment if settings.hygrometer_heating == "printed" else terms.heating
    percent = calibration * measured * saturation_ratio(kelvin, g * warming)
    variance = (percent * calibration_doubt / calibration) ** 2
    for step in (g * terms.uncertainty, g_doubt * warming):
        high, low = (saturation_ratio(kelvin, g * warming + sign * step) for sign in (1, -1))
        variance = variance + (calibration * measured * (high - low) / 2) ** 2
    return percent, np.sqrt(variance)


def wind_residual(variable: str, pressure: ArrayLike, sunlit: ArrayLike) -> tuple[Floats, Floats]:
    """What is added to a wind component, and its uncertainty, in m/s.

    >>> [float(speed) for speed in wind_residual("eastward_wind", 500, True)]
    [0.11489, 0.06722]
    """
    table = packaged_table("rs92_wind_residuals")
    day, night = (table[table["period"] == period] for period in ("day", "night"))
    column = {layout.EASTWARD: "du_m_s", layout.NORTHWARD: "dv_m_s"}[variable]
    residual, doubt = (
        np.where(sunlit, along_pressure(day, name, pressure), along_pressure(night, name, pressure))
        for name in (column, f"u_{column}")
    )
    return residual, doubt
