import numpy as np
import pandas as pd
import pytest
import xarray as xr

from sondebook.archive.soundings.gruan import read_gruan
from sondebook.methods.rharm.stage_one.paired_flights import sonde_table, with_stage_one
from sondebook.methods.rs92 import comparisons
from sondebook.plots.rs92 import plot_profile_differences
from sondebook.stats.consistency import describe_ratios
from support.rs92_checks import gruan_file

PRESSURE = np.geomspace(980, 90, 1500)


def ascent(kelvin=0.0, factor=1.0, sun=30.0, **further):
    values = {
        "air_pressure": PRESSURE,
        "air_temperature": 200 + PRESSURE / 12 + kelvin,
        "relative_humidity": 50.0 * factor,
        "eastward_wind": 10.0,
        "northward_wind": 0.0,
        "solar_elevation": sun,
    }
    return xr.Dataset({n: ("level", v + 0 * PRESSURE) for n, v in (values | further).items()})


def test_profile_differences():
    reference = ascent(relative_humidity_uncertainty=4)
    pairs = [(ascent(factor=f, relative_humidity_uncertainty=3), reference) for f in (1.1, 1.3)]
    table = comparisons.profile_differences(pairs)
    assert table.index[[0, -1]].tolist() == [925, 100]
    assert table.loc[500].tolist() == pytest.approx([10, 3, 4, 2, 50**0.5, 2])
    drawn = plot_profile_differences(table).axes[1].lines[0].get_xdata()
    assert np.asarray(drawn) == pytest.approx(2)


def test_sonde_minus_gps_takes_the_values_around_the_launch():
    gps = pd.Series(
        [10.0, 12, 99], pd.to_datetime(["2020-01-01 11:30", "2020-01-01 12:30", "2020-01-01 14:00"])
    )
    water = xr.DataArray(
        [5.0, 10], {"time": pd.to_datetime(["2020-01-01 00:00", "2020-01-01 12:00"])}
    )
    assert comparisons.sonde_minus_gps(water, gps).to_dict() == {
        pd.Timestamp("2020-01-01 12:00"): -1
    }


def test_the_daily_cycle_is_not_fooled_by_a_gap():
    time = pd.date_range("2020-01-01", "2020-02-29 12:00", freq="12h")
    series = pd.Series(time.day + 2.0 * (time.hour == 12), time)
    gappy = series[(time.hour == 12) | (time.day > 20)]
    assert comparisons.day_minus_night(gappy).tolist() == [2, 2]
    assert comparisons.day_minus_night(gappy, day_hour=0).tolist() == [-2, -2]
    assert comparisons.diurnal_cycle(series).loc[1].to_dict() == {0: -1, 12: 1}


def test_the_uncertainty_check_tells_right_from_wrong():
    rng, time = np.random.default_rng(0), {"time": pd.date_range("2000", periods=20_000)}
    air = np.sin(np.arange(20_000) / 300)
    reference = xr.DataArray(air + rng.normal(0, 0.4, 20_000), time)[100:]
    values = xr.DataArray(air + rng.normal(0, 0.3, 20_000), time)
    doubt = comparisons.leave_one_out_uncertainty(reference)
    assert float(doubt) == pytest.approx(0.4, rel=0.02)

    def deviation(stated, **options):
        station = xr.Dataset({"x": values, "x_uncertainty": stated + 0 * values})
        return describe_ratios(comparisons.uncertainty_check(station, "x", reference, **options))[
            "deviation"
        ]

    assert deviation(0.3, reference_uncertainty=doubt) == pytest.approx(1, abs=0.02)
    assert deviation(0.03, reference_uncertainty=doubt) == pytest.approx(1.25, abs=0.03)
    assert deviation(0.5, mismatch="spread") == pytest.approx(0.5**0.5, abs=0.02)


def test_paired_flights_recover_offsets_directly_and_over_a_bridge():
    rng = np.random.default_rng(0)
    reference = ascent(air_temperature_uncertainty=0.2)
    flights = [{80: reference, 117: ascent(rng.normal(0.5, 0.1), 0.8)} for _ in range(12)]
    flights[0][117] = ascent(30.0, 0.8)
    flights += [{117: ascent(0.5, 0.8), 177: ascent(rng.normal(-1, 0.1), 1.25)} for _ in range(12)]
    flights += [{80: ascent(sun=-30), 117: ascent(9, sun=-30)}, {80: reference, 26: ascent()}]
    with pytest.warns(UserWarning, match="gets no adjustment") as caught:
        table = sonde_table(flights)
    assert [str(warning.message) for warning in caught] == [
        f"sonde {what}: it flew with sonde 80 on 1 flights, and fewest_flights is 5"
        for what in ("26 gets no adjustment by day", "117 gets no adjustment by night")
    ]
    assert set(table["launches"]) == {"day"}
    rows = table[table["pressure"] == 500].set_index(["variable", "sonde_code"])
    warm, moist = rows.loc["air_temperature"], rows.loc["relative_humidity"]
    assert warm["adjustment"].to_dict() == pytest.approx({117: -0.5, 177: 1}, abs=0.08)
    assert moist["adjustment"].to_dict() == pytest.approx({117: 1.25, 177: 0.8})
    assert warm["bridged"].tolist() == [False, True]
    assert 0.2 < warm["uncertainty"][117] < warm["uncertainty"][177] < 0.28
    with pytest.warns(UserWarning, match="needs flights of two types"):
        assert sonde_table([]).empty
    with pytest.warns(UserWarning, match=r"set reference to one of \[26, 80, 117, 177\]"):
        assert sonde_table(flights, reference=141).empty


def test_stage_one_on_an_ascent():
    adjusted = with_stage_one(ascent(sun=-30), 2010).isel(level=0)
    assert float(adjusted["air_temperature"]) == pytest.approx(200 + 980 / 12 + 0.1)
    assert float(adjusted["air_temperature_uncertainty"]) == pytest.approx(0.262, abs=0.001)


def test_the_payerne_twins_give_a_small_table(shared):
    flights = [
        {
            c: read_gruan(gruan_file(shared, f"PAY*{s}*{day}*"))
            for c, s in ((80, "RS92"), (123, "RS41"))
        }
        for day in ("20170712", "20171024")
    ]
    table = sonde_table(flights, fewest_flights=1).query("pressure >= 250")
    typical = table.set_index("variable")["adjustment"]
    assert set(table["launches"]) == {"day", "night"}
    assert 0 < typical["air_temperature"].abs().mean() < 0.2
    assert typical["relative_humidity"].median() == pytest.approx(1, abs=0.05)
    assert typical["eastward_wind"].abs().mean() < 0.3
