import numpy as np
import pytest
import xarray as xr

from sondebook.core.errors import InputError
from sondebook.core.flags import Flag
from sondebook.core.layout import DEPRESSION, TEMPERATURE
from sondebook.methods.dai.borrowed_temperature import TemperatureSettings, borrow_temperature
from support.humidity_record import humidity_record

RECORD = humidity_record(years=1)


@pytest.fixture
def station_file(tmp_path):
    (tmp_path / "stations").mkdir()
    return tmp_path / "stations" / "A.nc"


def test_takes_the_other_runs_temperature_where_it_has_the_sounding(tmp_path, station_file):
    other = RECORD.isel(time=slice(10, None))
    other = other.assign(
        {
            TEMPERATURE: other[TEMPERATURE] + 1,
            f"{TEMPERATURE}_flag": other[f"{TEMPERATURE}_flag"] + np.uint16(Flag.ADJUSTED),
            f"{TEMPERATURE}_adjustment_uncertainty": xr.full_like(other[TEMPERATURE], 0.25),
            DEPRESSION: other[DEPRESSION] + 5,
        }
    )
    other.to_netcdf(station_file)
    result = borrow_temperature(RECORD, TemperatureSettings(tmp_path))

    borrowed = np.arange(730) >= 10
    np.testing.assert_allclose((result - RECORD)[TEMPERATURE][:, 3], borrowed, atol=1e-4)
    flags = np.where(borrowed, Flag.ADJUSTED, Flag.UNADJUSTED)
    np.testing.assert_array_equal(result[f"{TEMPERATURE}_flag"][:, 3], flags)
    assert (result[f"{TEMPERATURE}_adjustment_uncertainty"][10:] == 0.25).all()
    assert result.attrs["counts"] == {"soundings_without_borrowed_temperature": 10}
    xr.testing.assert_identical(result[DEPRESSION], RECORD[DEPRESSION])


def test_says_what_is_wrong_with_the_other_run(tmp_path, station_file):
    settings = TemperatureSettings(tmp_path)
    with pytest.raises(InputError, match="no file for station A"):
        borrow_temperature(RECORD, settings)
    station_file.write_text("text")
    with pytest.raises(InputError, match="not a netCDF file"):
        borrow_temperature(RECORD, settings)
    RECORD[[DEPRESSION]].to_netcdf(station_file)
    with pytest.raises(InputError, match="has no air_temperature"):
        borrow_temperature(RECORD, settings)
