"""From the uncertainty of the wind's components to that of its speed and direction."""

import numpy as np

from sondebook.physics.humidity import Values

# The standard deviation of a direction about which nothing is known: uniform over ±180°.
UNKNOWN_DIRECTION_DEGREES = 180 / 3**0.5


@np.errstate(all="ignore")
def speed_and_direction_uncertainty(
    u: Values, v: Values, u_uncertainty: Values, v_uncertainty: Values, covariance: Values = 0.0
) -> tuple[Values, Values]:
    """Standard uncertainties of speed (m/s) and direction (degrees), to first order.

    With w² = u² + v², these are Eqs. 22 and 23 of Madonna et al. (2022), derived anew::

        σ_w² = (u² σ_u² + v² σ_v² + 2 u v σ_uv) / w²
        σ_φ² = (v² σ_u² + u² σ_v² - 2 u v σ_uv) / w⁴

    A calm has no axis, so its speed takes the mean of the two variances. A direction is never
    more uncertain than one drawn at random.

    >>> [round(float(x), 2) for x in speed_and_direction_uncertainty(0.0, 10.0, 1.0, 0.5)]
    [0.5, 5.73]
    >>> [round(float(x), 1) for x in speed_and_direction_uncertainty(0.0, 0.0, 1.0, 1.0)]
    [1.0, 103.9]
    """
    square = np.square(u) + np.square(v)
    u_variance, v_variance = np.square(u_uncertainty), np.square(v_uncertainty)
    total = u_variance + v_variance
    along = (u * u * u_variance + v * v * v_variance + 2 * u * v * covariance) / square
    along = np.where(square == 0, total / 2, np.maximum(along, 0))
    across = np.maximum(total - along, 0)
    angle = np.where((total == 0) & (square == 0), total, np.rad2deg(np.sqrt(across / square)))
    return np.sqrt(along), np.minimum(angle, UNKNOWN_DIRECTION_DEGREES)
