from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import xarray as xr

from sondebook.pipeline.output.netcdf import Pending, open_netcdf, store, write_netcdf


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
    assert back["single"].encoding["zlib"] == (rows > 1)
    write_netcdf(data.copy(deep=True), tmp_path / "again.nc")
    assert (tmp_path / "again.nc").read_bytes() == (tmp_path / "data.nc").read_bytes()


@pytest.mark.parametrize("levels", [[], [0], [3, 9]])
def test_blank_levels_take_no_room_and_read_back_the_same(tmp_path, levels):
    values, flags = np.full((50_000, 16), np.nan, "f4"), np.zeros((50_000, 16), "u2")
    values[7, levels], flags[9, levels] = 0, 32
    grid = ("time", "pressure")
    data = xr.Dataset({"x": (grid, values), "flag": (grid, flags), "y": ("time", values[:, 0])})
    write_netcdf(data, tmp_path / "few.nc")
    back = xr.load_dataset(tmp_path / "few.nc", engine="netcdf4")
    xr.testing.assert_identical(back, data)
    assert back["flag"].dtype == np.uint16
    values[7], flags[9] = 0, 32
    write_netcdf(data, tmp_path / "all.nc")
    assert (tmp_path / "few.nc").stat().st_size < (tmp_path / "all.nc").stat().st_size - 10_000


def test_what_is_never_stored_reads_as_missing_or_zero(tmp_path):
    frame = xr.Dataset(coords={"x": np.arange(2.0), "y": np.arange(9)})
    pending = {k.__name__: Pending(("x", "y"), k, {}, (1, 3)) for k in (np.float32, np.int16)}
    with open_netcdf(frame, pending, tmp_path / "some.nc") as file:
        store(file["float32"], (0, slice(3)), np.float32([1, np.nan, 3]))
        store(file["int16"], (0, slice(3)), np.int16([1, 0, 3]))
    back = xr.load_dataset(tmp_path / "some.nc", engine="netcdf4")
    assert (int(back["float32"].count()), float(back["float32"].sum())) == (2, 4)
    assert back["int16"].dtype == np.int16
    assert back["int16"].values.ravel().tolist() == [1, 0, 3] + [0] * 15


def test_a_failed_write_names_the_file_and_the_cause_and_leaves_nothing(tmp_path):
    resource = pytest.importorskip("resource")
    noise = np.random.default_rng(0).random((20_000, 16), np.float32)
    usual = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, usual[1]))
    try:
        with pytest.raises(OSError, match=r"File too large.*big\.nc"):
            write_netcdf(xr.Dataset({"x": (("time", "pressure"), noise)}), tmp_path / "big.nc")
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, usual)
    assert not list(tmp_path.iterdir())


def test_a_file_made_outside_the_main_thread_prints_no_error_stack(tmp_path, capfd):
    data = xr.Dataset({"x": ("time", [1.0])})
    write_netcdf(data, tmp_path / "first.nc")
    with ThreadPoolExecutor(1) as thread:
        thread.submit(write_netcdf, data, tmp_path / "second.nc").result()
    assert capfd.readouterr().err == ""
