import numpy as np
import pandas as pd
import pytest
from pvlib.solarposition import get_solarposition

from sondebook.physics.solar import solar_elevation


@pytest.mark.parametrize(
    "place",
    [(32.2, -111.0), (52.2, 14.1), (-90.0, 0.0), (0.0, 179.9), (78.9, 11.9), (-35.2, 147.5)],
)
def test_elevation_is_within_a_fiftieth_of_a_degree_of_pvlib(place):
    seconds = np.random.default_rng(0).integers(0, 110 * 365 * 86400, 2000)
    time = np.datetime64("1930-01-01", "s") + seconds.astype("timedelta64[s]")
    expected = get_solarposition(pd.DatetimeIndex(time, tz="UTC"), *place)["elevation"]
    assert np.abs(solar_elevation(time, *place) - expected.to_numpy()).max() < 0.02


def test_an_unknown_time_or_place_gives_nan():
    time = np.array(["NaT", "2020-01-01"], "datetime64[s]")
    assert np.isnan(solar_elevation(time, [10, np.nan], 0)).all()
