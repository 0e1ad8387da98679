import numpy as np
import pytest
import xarray as xr

from sondebook.pipeline.output.netcdf import write_netcdf


@pytest.mark.parametrize("rows", [0, 1, 4096, 9001])
def test_the_netcdf_library_reads_back_every_bit(tmp_path, rows):
    random = np.random.default_rng(rows)
    values = np.where(random.random((rows, 16)) < 0.2, np.nan, random.normal(size=(rows, 16)))
    time = np.datetime64("1958-01-01", "s") + np.arange(rows) * np.timedelta64(12, "h")
    data = xr.Dataset(
        {
            "single": (("time", "level"), values.astype("f4"), {"units": "K"}),
            "turned": (("level", "time"), values.T),
            "flag": (("time", "level"), random.integers(0, 1024, (rows, 16), "u2")),
            "known": ("time", random.random(rows) < 0.5),
            "never": ("time", np.full(rows, np.datetime64("NaT", "s"))),
            "name": ("level", [f"Zürich {n}" for n in range(16)]),
            "scalar": 2.5,
        },
        {"time": time, "latitude": ("time", np.linspace(0, 1, rows))},
        {"title": "Zürich"},
    )
    write_netcdf(data, tmp_path / "data.nc")
    back = xr.load_dataset(tmp_path / "data.nc", engine="netcdf4")
    xr.testing.assert_identical(back, data)
    assert (back["known"].dtype, back["flag"].dtype) == (bool, np.uint16)
    assert back["single"].encoding["zlib"] == (rows > 0)
