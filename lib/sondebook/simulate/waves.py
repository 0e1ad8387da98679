"""Random fields in space and time, which any one station can evaluate without the others.

A field is a sum of plane waves: each frequency of its time spectrum has its own random amplitudes
and wave vectors. Stations that draw from the same seed draw the same waves and differ only in
phase, so the correlation between two of them is the Fourier transform of the wave vectors'
distribution. With thousands of frequencies, no number of neighbours predicts a station exactly.
"""

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from sondebook.physics.sphere import EARTH_RADIUS_KM, unit_vectors

STEP_DAYS = 0.5
_UNUSED_DAYS = 2200  # a transform is periodic; this keeps the record's end from meeting its start
# Few frequencies carry what is slow, so each of them is given many waves.
_SLOW_DAYS, _SLOW_WAVES = 120.0, 12
_DRIFT_KM_PER_DAY = 1300.0  # weather moves east at about 15 m/s
_DEGREES_OF_FREEDOM = {"exponential": 1, "matern": 3}

Floats = NDArray[np.float32]


class Waves:
    """Unit-variance series at one place, twice daily."""

    def __init__(self, latitude: float, longitude: float, steps: int, shape: str) -> None:
        self._position = (EARTH_RADIUS_KM * unit_vectors(latitude, longitude)).astype(np.float32)
        self._east_km = EARTH_RADIUS_KM * np.deg2rad(longitude) * np.cos(np.pi / 4)
        self._steps, self._shape = steps, shape
        self._size = 2 * fft.next_fast_len(int(steps + _UNUSED_DAYS / STEP_DAYS) // 2 + 1, True)
        self._frequency = (2 * np.pi * fft.rfftfreq(self._size, STEP_DAYS)).astype(np.float32)

    def red_spectrum(self, days: NDArray[np.float64] | float) -> Floats:
        """Each frequency's share of the variance of AR(1) series with these e-folding times."""
        memory = np.exp(-STEP_DAYS / np.reshape(days, (-1, 1)))
        cosine = np.cos(self._frequency.astype(float) * STEP_DAYS)
        power = 1 / (1 + memory**2 - 2 * memory * cosine)
        power[:, [0, -1]] = 0
        return (power / power.sum(axis=1, keepdims=True)).astype(np.float32)

    def _coefficients(
        self, rng: np.random.Generator, size: tuple[int, int, int], length_km: Floats
    ) -> NDArray[np.complex64]:
        """Sum ``size[0]`` waves for each series and frequency."""
        phase = np.tensordot(self._position, rng.standard_normal((3, *size), np.float32), 1)
        if freedom := _DEGREES_OF_FREEDOM.get(self._shape):
            # Student's t wave vectors give a Matérn correlation of smoothness freedom / 2.
            squares = np.square(rng.standard_normal((freedom, *size), np.float32)).mean(axis=0)
            phase /= np.sqrt(squares + 1e-12)
        phase = phase / length_km + 2 * np.pi * rng.random(size, np.float32)
        amplitude = np.sqrt(rng.standard_exponential(size, np.float32) / size[0])
        return (amplitude * np.cos(phase)).sum(axis=0) + 1j * (amplitude * np.sin(phase)).sum(0)

    def series(
        self, rng: np.random.Generator, spectrum: Floats, length_km: NDArray[np.float64]
    ) -> Floats:
        """Independent fields as (time, field), one for each length and row of ``spectrum``."""
        length = length_km.astype(np.float32)[:, None]
        count, total = len(length), len(self._frequency)
        slow = int(np.searchsorted(self._frequency, 2 * np.pi / _SLOW_DAYS))
        coefficients = np.hstack(
            [
                self._coefficients(rng, (_SLOW_WAVES, count, slow), length),
                self._coefficients(rng, (1, count, total - slow), length),
            ]
        )
        eastward = np.minimum(self._frequency / _DRIFT_KM_PER_DAY, 0.5 / length)
        delay = eastward * np.float32(self._east_km)
        coefficients *= (np.cos(delay) - 1j * np.sin(delay)) * np.sqrt(spectrum / 2)
        return fft.irfft(coefficients, self._size, norm="forward")[:, : self._steps].T
